//! The functions on sequences, numbers and nodes.

use arbdb_syntax::xpath::Axis;

use super::evaluate::{Evaluator, Operand, Scope, in_document_order, nodes};
use super::forest::NodeId;
use super::item::{Item, SPACES, truth};
use super::node_sets::Shape;
use super::strings::words;
use super::{Answer, NoAnswer};

/// Without an argument, these take `.`.
const ON_THE_FOCUS: &str = "string number string-length normalize-space name local-name \
    namespace-uri root has-children path data";

/// In their first argument, an array stands for its members.
const ON_MEMBERS: &str = "data distinct-values index-of sum avg min max string-join contains-token \
    codepoints-to-string";

pub(super) fn flatten(items: &[Item]) -> Vec<Item> {
    let members = |item: &Item| match item {
        Item::Array(members) => flatten(&members.iter().flatten().cloned().collect::<Vec<_>>()),
        _ => vec![item.clone()],
    };
    items.iter().flat_map(members).collect()
}

/// To the nearest whole number, and from halfway upward.
fn round(number: f64) -> f64 {
    let below = number.floor();
    (if number - below >= 0.5 { below + 1.0 } else { below }).copysign(number)
}

/// The same, on the digits that `number` is printed with.
fn round_to(number: f64, precision: f64) -> f64 {
    if !number.is_finite() || precision.is_nan() {
        return if precision.is_nan() { precision } else { number };
    }
    let precision = precision.clamp(-400.0, 400.0) as i32;
    let printed = format!("{:e}", number.abs());
    let (mantissa, exponent) = printed.split_once('e').unwrap();
    let digits = mantissa.replace('.', "");
    let Ok(kept) = usize::try_from(exponent.parse::<i32>().unwrap() + 1 + precision) else {
        return 0.0_f64.copysign(number);
    };
    let Some((whole, rest)) = digits.split_at_checked(kept) else { return number };
    let grows = if number > 0.0 { rest >= "5" } else { rest > "5" };
    let whole = whole.parse::<u64>().unwrap_or(0) + u64::from(grows);
    format!("{whole}e{}", -precision).parse::<f64>().unwrap().copysign(number)
}

/// The part that `substring` and `subsequence` take.
pub fn part<T>(
    all: impl IntoIterator<Item = T>,
    start: f64,
    length: Option<f64>,
) -> impl Iterator<Item = T> {
    let places = round(start)..length.map_or(f64::INFINITY, |length| round(start) + round(length));
    (1..).zip(all).filter(move |(place, _)| places.contains(&f64::from(*place))).map(|each| each.1)
}

impl Evaluator<'_> {
    pub fn call(&self, name: &str, arguments: &[Operand], scope: &Scope<'_>) -> Answer {
        let name = name.strip_prefix("fn:").unwrap_or(name);
        if arguments.is_empty() && words(ON_THE_FOCUS).any(|word| word == name) {
            let focus = Operand { items: scope.focus.clone(), shape: Shape::Any };
            return self.call(name, &[focus], scope);
        }
        let mut all: Vec<_> = arguments.iter().map(|argument| &argument.items[..]).collect();
        let members;
        if words(ON_MEMBERS).any(|word| word == name) && !all.is_empty() {
            members = flatten(all[0]);
            all[0] = &members;
        }
        let forest = self.forest;
        let number = |items| forest.first_number(items);
        let one_number = |number| vec![Item::Number(number)];
        let boolean = |truth| vec![Item::Boolean(truth)];
        let total = |items: &[Item]| items.iter().fold(0.0, |sum, item| sum + forest.number(item));
        Ok(match (name, &all[..]) {
            ("true", []) => boolean(true),
            ("false", []) => boolean(false),
            ("position", []) => one_number(scope.position as f64),
            ("last", []) => one_number(scope.size as f64),
            ("boolean", [items]) => boolean(truth(items)),
            ("not", [items]) => boolean(!truth(items)),
            ("exists", [items]) => boolean(!items.is_empty()),
            ("empty", [items]) => boolean(items.is_empty()),
            ("count", [items]) => one_number(items.len() as f64),

            ("head", [items]) => items.iter().take(1).cloned().collect(),
            ("tail", [items]) => items.iter().skip(1).cloned().collect(),
            ("reverse", [items]) => items.iter().rev().cloned().collect(),
            ("subsequence", [items, start, length @ ..]) if length.len() < 2 => {
                part(*items, number(start), length.first().map(|n| number(n))).cloned().collect()
            }
            ("remove", [items, place]) => {
                let places = (1..).map(f64::from);
                let others = places.zip(*items).filter(|each| each.0 != number(place));
                others.map(|each| each.1.clone()).collect()
            }
            ("insert-before", [items, place, more]) => {
                let reaches = |index: &usize| (index + 1) as f64 >= number(place);
                let before = (0..items.len()).find(reaches).unwrap_or(items.len());
                let (before, after) = items.split_at(before);
                [before, more, after].concat()
            }
            ("index-of", [items, wanted]) => {
                let items = self.data(items)?;
                let wanted = self.data(wanted)?;
                let wanted = wanted.first().filter(|w| !matches!(w, Item::Number(n) if n.is_nan()));
                let is_wanted = |item| wanted.is_some_and(|w| forest.order(item, w).is_eq());
                let found = (1..).zip(&items).filter(|each| is_wanted(each.1));
                found.map(|each| Item::Number(f64::from(each.0))).collect()
            }
            ("data", [items]) => self.data(items)?,
            ("distinct-values", [items]) => {
                let mut distinct: Vec<Item> = Vec::new();
                for item in self.data(items)? {
                    self.charge(distinct.len())?;
                    if !distinct.iter().any(|seen| forest.order(seen, &item).is_eq()) {
                        distinct.push(item);
                    }
                }
                distinct
            }
            ("sort", [items]) => {
                let keyed =
                    |item: &Item| Ok((self.data(std::slice::from_ref(item))?, item.clone()));
                let mut sorted = items.iter().map(keyed).collect::<Answer<Vec<_>>>()?;
                sorted.sort_by(|(left, _), (right, _)| {
                    let mut orders = left.iter().zip(right).map(|(l, r)| forest.order(l, r));
                    orders.find(|order| order.is_ne()).unwrap_or(left.len().cmp(&right.len()))
                });
                sorted.into_iter().map(|each| each.1).collect()
            }
            ("deep-equal", [left, right]) => {
                let equal = |n| forest.deep_equal(left.get(n), right.get(n));
                boolean((0..left.len().max(right.len())).all(equal))
            }

            ("number", [items]) => one_number(number(items)),
            ("sum", [[], default]) => default.to_vec(),
            ("sum", [items] | [items, _]) => one_number(total(items)),
            ("floor" | "ceiling" | "round", [_, ..]) if arguments[0].is_absent() => Vec::new(),
            ("floor", [items]) => one_number(number(items).floor()),
            ("ceiling", [items]) => one_number(number(items).ceil()),
            ("round", [items]) => one_number(round(number(items))),
            ("avg" | "min" | "max" | "abs", [[]]) => Vec::new(),
            ("round", [items, precision]) => one_number(round_to(number(items), number(precision))),
            ("abs", [items]) => one_number(number(items).abs()),
            ("avg", [items]) => one_number(total(items) / items.len() as f64),
            ("min" | "max", [items]) => vec![self.extreme(items, name == "max")],

            ("xs:string" | "xs:double" | "xs:decimal" | "xs:integer" | "xs:boolean", [[]]) => {
                Vec::new()
            }
            ("xs:string", [items]) => vec![Item::String(forest.first_string(items))],
            ("xs:double", [items]) => match forest.first_string(items).trim_matches(SPACES) {
                "INF" | "+INF" => one_number(f64::INFINITY),
                "-INF" => one_number(f64::NEG_INFINITY),
                _ => one_number(number(items)),
            },
            // These have no negative zero.
            ("xs:decimal", [items]) => one_number(number(items) + 0.0),
            ("xs:integer", [items]) => one_number(number(items).trunc() + 0.0),
            ("xs:boolean", [items @ [Item::Number(_), ..]]) => boolean(truth(items)),
            ("xs:boolean", [items]) => match forest.first_string(items).trim_matches(SPACES) {
                "true" | "1" => boolean(true),
                "false" | "0" => boolean(false),
                _ => Vec::new(),
            },
            _ => return self.call_on_nodes(name, &all, scope),
        })
    }

    fn data(&self, items: &[Item]) -> Answer {
        let value = |item| match item {
            Item::Node(_) => Ok(Item::Text(self.forest.string(&item))),
            Item::Map(_) => Err(NoAnswer::Error("a map has no value")),
            _ => Ok(item),
        };
        flatten(items).into_iter().map(value).collect()
    }

    fn extreme(&self, items: &[Item], greatest: bool) -> Item {
        let as_they_are = items.iter().all(|item| matches!(item, Item::String(_)))
            || items.iter().all(|item| matches!(item, Item::Boolean(_)));
        let mut items = items.to_vec();
        if !as_they_are {
            items = items.iter().map(|item| Item::Number(self.forest.number(item))).collect();
        }
        if items.iter().any(|item| matches!(item, Item::Number(number) if number.is_nan())) {
            return Item::Number(f64::NAN);
        }
        let order = |left: &Item, right: &Item| match greatest {
            true => self.forest.order(right, left),
            false => self.forest.order(left, right),
        };
        items.into_iter().min_by(order).unwrap()
    }

    fn call_on_nodes(&self, name: &str, arguments: &[&[Item]], scope: &Scope<'_>) -> Answer {
        let forest = self.forest;
        let first = |items| -> Answer<_> { Ok(nodes(items)?.into_iter().min()) };
        let text = |items, of: &dyn Fn(NodeId) -> String| -> Answer {
            Ok(vec![Item::String(first(items)?.map(of).unwrap_or_default())])
        };
        Ok(match (name, arguments) {
            ("collection", []) => in_document_order(forest.documents()),
            ("current", []) => vec![Item::Node(self.row.ok_or(NoAnswer::Error("no row"))?)],
            ("name", [items]) => text(items, &|id| forest.node(id).name.clone())?,
            ("local-name", [items]) => text(items, &|id| forest.node(id).local_name().into())?,
            ("namespace-uri", [items]) => text(items, &|id| forest.node(id).uri.clone())?,
            ("path", [[]]) => Vec::new(),
            ("path", [items]) => text(items, &|id| forest.standard_path(id))?,
            ("root", [items]) => {
                in_document_order(first(items)?.into_iter().map(|id| forest.root(id)).collect())
            }
            ("has-children", [items]) => {
                let has_children = |id| !forest.along(Axis::Child, id).is_empty();
                vec![Item::Boolean(first(items)?.is_some_and(has_children))]
            }
            ("innermost" | "outermost", [items]) => {
                let all = nodes(items)?;
                let hides = |other, id| match name {
                    "innermost" => forest.encloses(id, other),
                    _ => forest.encloses(other, id),
                };
                self.charge(all.len() * all.len())?;
                let mut kept = all.clone();
                kept.retain(|&id| !all.iter().any(|&other| hides(other, id)));
                in_document_order(kept)
            }
            ("id" | "lang", [items]) => self.call_on_nodes(name, &[items, &scope.focus], scope)?,
            ("id", [items, places]) => {
                let texts: Vec<_> = items.iter().map(|item| forest.string(item)).collect();
                let mut found = Vec::new();
                for place in nodes(places)? {
                    let all = forest.along(Axis::Descendant, forest.root(place));
                    self.charge(all.len())?;
                    let attributes =
                        all.into_iter().flat_map(|id| forest.along(Axis::Attribute, id));
                    for id in attributes.map(|id| forest.node(id)).filter(|node| node.is_id) {
                        if texts.iter().flat_map(|text| words(text)).any(|word| word == id.value) {
                            found.extend(id.parent);
                        }
                    }
                }
                in_document_order(found)
            }
            ("lang", [wanted, place]) => {
                let upward = first(place)?.map(|id| forest.along(Axis::AncestorOrSelf, id));
                let attributes =
                    upward.into_iter().flatten().flat_map(|id| forest.along(Axis::Attribute, id));
                let lang = attributes.map(|id| forest.node(id)).find(|n| n.name == "xml:lang");
                let wanted = forest.first_string(wanted).to_lowercase() + "-";
                let fits = |value: &str| (value.to_lowercase() + "-").starts_with(&wanted);
                vec![Item::Boolean(lang.is_some_and(|lang| fits(&lang.value)))]
            }
            _ => return self.call_on_strings(name, arguments),
        })
    }
}
