//! The method's state as checkpoints of format 1 hold it. These names may never change, and nor
//! may those of the public types within.

use serde::{Deserialize, Serialize};

use super::{Point, Polyhedron, Settings, Stop, method, model, search, trust};

#[derive(Serialize, Deserialize)]
pub(super) struct Method {
    set: Polyhedron,
    settings: Settings,
    trial: Vec<f64>,
    calls: usize,
    stop: Option<Stop>,
    search: Option<Search>,
}

#[derive(Serialize, Deserialize)]
struct Search {
    model: Model,
    trust: Trust,
    best: Point,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    best_excess: Option<f64>,
    predicted: f64,
    swing: f64,
    failures: usize,
}

#[derive(Serialize, Deserialize)]
struct Model {
    centre: Sample,
    others: Vec<Sample>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    penalties: Vec<f64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_kinks: bool,
}

#[derive(Serialize, Deserialize)]
struct Sample {
    controls: Vec<f64>,
    planes: Vec<Plane>,
}

#[derive(Serialize, Deserialize)]
struct Plane {
    value: f64,
    slope: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    limit: Option<usize>,
    idle: usize,
}

#[derive(Serialize, Deserialize)]
struct Trust {
    radius: f64,
    compliance: f64,
    extent: f64,
    streak: i32,
}

impl From<method::Method> for Method {
    fn from(method::Method { set, settings, trial, calls, stop, search }: method::Method) -> Self {
        let plane =
            |model::Plane { value, slope, limit, age }| Plane { value, slope, limit, idle: age };
        let sample = |model::Sample { controls, planes }| Sample {
            controls,
            planes: planes.into_iter().map(plane).collect(),
        };
        let search = search.map(|search| {
            let search::Search {
                model,
                trust,
                best,
                best_excess,
                predicted,
                best_decrease,
                failures,
            } = search;
            let trust::Trust { radius, step_size, extent, streak } = trust;
            let others = model.others.into_iter().map(sample).collect();
            let model = Model {
                centre: sample(model.centre),
                others,
                penalties: model.penalties,
                has_kinks: model.has_kinks,
            };
            let trust = Trust { radius, compliance: step_size, extent, streak };
            Search {
                model,
                trust,
                best,
                best_excess: (best_excess > 0.0).then_some(best_excess),
                predicted,
                swing: best_decrease,
                failures,
            }
        });
        Self { set, settings, trial, calls, stop, search }
    }
}

impl From<Method> for method::Method {
    fn from(Method { set, settings, trial, calls, stop, search }: Method) -> Self {
        let plane =
            |Plane { value, slope, limit, idle }| model::Plane { value, slope, limit, age: idle };
        let sample = |Sample { controls, planes }| model::Sample {
            controls,
            planes: planes.into_iter().map(plane).collect(),
        };
        let search =
            search.map(|Search { model, trust, best, best_excess, predicted, swing, failures }| {
                let Trust { radius, compliance, extent, streak } = trust;
                let others = model.others.into_iter().map(sample).collect();
                let model = model::Model {
                    centre: sample(model.centre),
                    others,
                    penalties: model.penalties,
                    has_kinks: model.has_kinks,
                };
                let trust = trust::Trust { radius, step_size: compliance, extent, streak };
                search::Search {
                    model,
                    trust,
                    best,
                    best_excess: best_excess.unwrap_or(0.0),
                    predicted,
                    best_decrease: swing,
                    failures,
                }
            });
        Self { set, settings, trial, calls, stop, search }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    #[test]
    fn a_method_of_format_1_is_written_back_as_it_was() {
        let text = include_str!("../../tests/cli/fixtures/checkpoint-1.json");
        let stored = serde_json::from_str::<Value>(text).unwrap()["method"].take();
        let method: crate::bundle::Method = serde_json::from_value(stored.clone()).unwrap();
        assert_eq!(serde_json::to_value(method).unwrap(), stored);
    }
}
