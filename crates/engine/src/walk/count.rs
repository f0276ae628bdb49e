//! Counts items, where it can without going through them.

use arbdb_base::Result;
use arbdb_plan::{Expr, Op, Type};

use super::items::is_at_hand;
use super::{Context, Order, Walker};

impl Walker<'_> {
    pub(crate) fn count(&mut self, expr: &Expr, at: Context) -> Result<u64> {
        let mut count = 0_u64;
        match (&expr.op, &expr.args[..]) {
            (&Op::Marked { mark, in_document }, _) => {
                let nodes = if in_document { self.document(at.node)? } else { self.on.own.clone() };
                return self.count_marked(mark, nodes);
            }
            (Op::Lookup(_), _) if expr.ty == Type::Nodes => return self.count_found(expr, at),
            (Op::Path, [before @ .., last]) if matches!(last.op, Op::Lookup(_)) => {
                let mut only = None;
                let is_single = self.path(before, at, Order::Any, &mut |_, node| {
                    Ok(*only.get_or_insert(node) == node)
                })?;
                if is_single {
                    return only.map_or(Ok(0), |node| self.count_found(last, Context::at(node)));
                }
            }
            (Op::Union, [one, other]) if one.is_shared_and_many() || other.is_shared_and_many() => {
                let (kept, other) =
                    if one.is_shared_and_many() { (one, other) } else { (other, one) };
                count = self.sequence(kept, at)?.len();
                self.among(other, kept, false, at, &mut |_, _| {
                    count += 1;
                    Ok(true)
                })?;
                return Ok(count);
            }
            _ if is_at_hand(expr) => return Ok(self.sequence(expr, at)?.len()),
            (Op::Remembered(_), [marked]) => return self.count(marked, at),
            (Op::Sequence, parts) => {
                let add = |sum: u64, part| Ok(sum.saturating_add(self.count(part, at)?));
                return parts.iter().try_fold(0, add);
            }
            (Op::If, _) => {
                let branch = self.branch(expr, at)?;
                return self.count(branch, at);
            }
            (&Op::Let(id), [value, body]) => {
                return self.with_let(id, value, at, |walker| walker.count(body, at));
            }
            (Op::For(_) | Op::Each(_), [_, body]) => {
                self.each_round(expr, at, &mut |walker, at| {
                    count = count.saturating_add(walker.count(body, at)?);
                    Ok(true)
                })?;
                return Ok(count);
            }
            _ => {}
        }
        if expr.ty != Type::Nodes && expr.ty != Type::Items {
            return Ok(1);
        }
        self.items(expr, at, &mut |_, _| {
            count += 1;
            Ok(true)
        })?;
        Ok(count)
    }
}
