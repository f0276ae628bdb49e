//! The schema of a plan's rows.

use arbdb_output::Schema;
use arbdb_plan::{Expr, Plan, Type};
use arbdb_value::{Column, ValueType};

pub fn schema(plan: &Plan) -> Schema {
    let names = plan.columns();
    let types = match &plan.fields[..] {
        _ if plan.keys().is_some() => {
            plan.keys().into_iter().flatten().map(|key| key.ty.clone()).collect()
        }
        [] => {
            let types = plan.goals.iter().map(|goal| value_type(&goal.value, false));
            vec![types.fold(ValueType::Nothing, |all, own| all.or(&own)); names.len()]
        }
        fields => fields.iter().map(|field| value_type(&field.value, field.all)).collect(),
    };
    let columns = names.into_iter().zip(types).map(|(name, ty)| Column { name: name.into(), ty });
    Schema {
        queries: plan.names().map(String::from).collect(),
        columns: columns.collect(),
        has_fields: !plan.fields.is_empty(),
        has_scalars: plan.has_values(),
        has_sequences: plan.has_sequences(),
        has_keys: plan.keys().is_some(),
        has_tuples: plan.shows_tuples(),
        is_ragged: !plan.has_common_columns(),
    }
}

/// The type of what [`Walker::value`](crate::walk::Walker::value) gives.
fn value_type(expr: &Expr, all: bool) -> ValueType {
    match expr.ty {
        Type::Nodes | Type::Items if all => ValueType::List(Box::new(expr.items.item.clone())),
        Type::String => ValueType::String,
        _ => expr.items.item.clone(),
    }
}
