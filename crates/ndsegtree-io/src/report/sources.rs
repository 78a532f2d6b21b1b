//! The form of a grid that answers each question quickest.

use anyhow::{Result, ensure};
use ndsegtree_any::{DType, OpKind, Saved, Storage, Survey};

use super::questions::Question;
use super::scan::CellScanner;
use crate::front_end::Front;
use crate::grid::nodata::{Data, untouched};
use crate::grid::widening::with_room_for_cells;
use crate::grid::working::WorkingGrid;
use crate::memory;
use crate::options::STORAGE;

#[derive(Clone, Copy, PartialEq)]
pub enum AnswerForm {
    /// A grid of an operation, whose aggregates are the answers.
    Op(OpKind),
    /// The same for a sum with no modulus.
    PlainSum,
    /// A sum with a one in each cell that a question counts.
    Marks(Question),
    /// A sum with a one in each cell that has data.
    DataMarks,
    /// A lazy grid, which finds the places of its extremes.
    Locating(OpKind),
    /// A sparse sum, whose boxes are swept for its extremes and counts.
    Surveyed,
    /// The cells themselves. This answers anything, at a cost that grows with the cells or the runs in each box.
    Cells,
}

#[allow(clippy::large_enum_variant)]
pub enum AnswerSource {
    Grid(WorkingGrid),
    Cells(CellScanner),
    Survey(Survey<'static>),
}

impl AnswerForm {
    pub fn for_question(question: Question, saved: &Saved) -> Self {
        let (spec, is_dense) = (&saved.spec, saved.boxes.is_none());
        let is_plain_sum = spec.op == OpKind::Sum && spec.modulus.is_none();
        let can_survey = Survey::takes(spec) && saved.counts.is_none();

        match question {
            Question::Mean if is_plain_sum => Self::Op(OpKind::Sum),
            Question::Aggregate(op) if is_dense || op == spec.op => Self::Op(op),
            Question::Mean if is_dense => Self::PlainSum,
            Question::Count | Question::AtLeast(_) if is_dense => Self::Marks(question),
            Question::Place(op) if is_dense => Self::Locating(op),
            Question::Aggregate(OpKind::Min | OpKind::Max)
            | Question::Place(_)
            | Question::Count
                if can_survey =>
            {
                Self::Surveyed
            }
            _ => Self::Cells,
        }
    }

    /// Whether making this form uses up the saved contents.
    fn consumes(self) -> bool {
        !matches!(self, Self::Marks(_) | Self::DataMarks)
    }

    /// Takes the contents if nothing else needs them.
    fn make(
        self,
        contents: &mut Option<Saved>,
        is_last: bool,
        front: Front,
    ) -> Result<AnswerSource> {
        let shared = contents.as_ref().expect("only the last form takes the contents");
        let mut saved = match self {
            Self::Marks(question) => {
                Data::of(shared).marks(|cell| question.counts(cell, shared.spec.dtype))?
            }
            Self::DataMarks => Data::of(shared).marks(|_| true)?,
            _ if is_last => contents.take().expect("the contents were just seen"),
            _ => shared.try_clone()?,
        };
        match self {
            Self::Cells => return CellScanner::new(saved).map(AnswerSource::Cells),
            Self::Surveyed => {
                saved = with_room_for_cells(saved)?;
                if saved.spec.dtype == DType::F32 {
                    saved.retype(DType::F64)?;
                }
                return Ok(AnswerSource::Survey(Survey::of_saved(saved)?));
            }
            Self::Op(op) => saved = with_op(saved, op, front)?,
            Self::PlainSum => {
                saved.spec.modulus = None;
                saved = with_op(saved, OpKind::Sum, front)?;
            }
            Self::Locating(op) => {
                saved = with_op(saved, op, front)?;
                saved.spec.storage = Storage::Lazy;
                if saved.spec.dtype == DType::Bool {
                    saved.spec.dtype = DType::U8;
                }
            }
            _ => {}
        }
        WorkingGrid::load(saved, None).map(AnswerSource::Grid)
    }
}

/// Makes each different one of some forms.
pub fn make_all(
    saved: Saved,
    wanted: &[AnswerForm],
    front: Front,
) -> Result<Vec<(AnswerForm, AnswerSource)>> {
    let is_first = |&(at, form): &(usize, &AnswerForm)| !wanted[..at].contains(form);
    let mut forms =
        Vec::from_iter(wanted.iter().enumerate().filter(is_first).map(|(_, &form)| form));
    forms.sort_by_key(|form| form.consumes());
    let mut contents = Some(saved);
    let make = |(at, &form): (usize, &AnswerForm)| {
        Ok((form, form.make(&mut contents, at + 1 == forms.len(), front)?))
    };
    forms.iter().enumerate().map(make).collect()
}

/// Makes saved cells into a plain grid of an operation. Those that have no data, or that no box has touched, stay
/// out of its aggregates.
pub fn with_op(mut saved: Saved, op: OpKind, front: Front) -> Result<Saved> {
    let is_lazy_with_gaps = saved.spec.storage == Storage::Lazy && saved.counts.is_some();
    if op != saved.spec.op || is_lazy_with_gaps {
        change_op(&mut saved, op, front)?;
    }
    (saved.counts, saved.sums) = (None, None);
    Ok(saved)
}

fn change_op(saved: &mut Saved, op: OpKind, front: Front) -> Result<()> {
    ensure!(
        saved.spec.storage != Storage::Sparse,
        "a sparse {} grid cannot answer {op}: build it with {}",
        saved.spec.op,
        STORAGE.with("dense")
    );
    let find_gaps = |_| memory::collect(Data::of(saved).iter().map(|cell| cell.is_none()));
    let gaps = saved.counts.as_ref().map(find_gaps).transpose()?;
    let (untouched, spec) = (untouched(&saved.spec), &mut saved.spec);
    (spec.op, spec.modulus, spec.storage) = (op, None, Storage::Dense);
    if spec.dtype == DType::Bool {
        spec.dtype = DType::U8;
    }
    spec.check()?;
    if let Some(gaps) = gaps {
        return Ok(saved.blank_cells(&gaps)?);
    }
    let Some(untouched) = untouched else { return Ok(()) };
    let count = saved.values.wide_mut()?.replace(untouched, spec.identity());
    if count > 0 {
        inform!(
            front,
            "the {op} leaves out cells that no box has touched, of which the grid has {count}"
        );
    }
    Ok(())
}
