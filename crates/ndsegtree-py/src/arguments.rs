//! Python's keyword arguments as the options of `ndsegtree-io`, and those options as keywords in its messages.

use ndsegtree_axes::time::{Moment, NANOS};
use ndsegtree_io::options::{Arguments, Arity, Flag, Given};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PySlice, PyString};

/// An option as Python spells it, such as `cover='overlap'`.
pub fn spell(flag: &Flag, value: Option<&str>) -> String {
    let keyword = if flag.name == "from" { "from_".into() } else { flag.name.replace('-', "_") };
    let literal = match value {
        None if flag.arity != Arity::Switch => return keyword,
        None | Some("yes") => "True".into(),
        Some("no") => "False".into(),
        Some("f64") => "'float64'".into(),
        Some(number) if number.parse::<f64>().is_ok() => number.into(),
        Some(text) => format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'")),
    };
    format!("{keyword}={literal}")
}

/// The classes `Moment` and `Duration` of `_arguments.py`, which describes their members, or a path.
#[derive(FromPyObject)]
enum Special {
    Moment { nanos: i128, offset: Option<i32>, days: u16, is_time_of_day: bool },
    Duration { seconds: f64 },
    Path(std::path::PathBuf),
}

impl Special {
    fn given(self) -> PyResult<Given> {
        let moment = match self {
            Self::Duration { seconds } => return Ok(Given::Duration(seconds)),
            Self::Path(path) => return Ok(Given::Path(path)),
            Self::Moment { nanos, is_time_of_day: true, .. } => Moment::of_time_of_day(nanos),
            Self::Moment { nanos, days: days @ 1.., .. } => Moment::of_nanos(nanos, false)
                .map(|midnight| Moment::of_days(midnight.seconds, days)),
            Self::Moment { nanos, offset, .. } => {
                let ahead = offset.unwrap_or(0);
                let in_utc = Moment::of_nanos(nanos - i128::from(ahead) * NANOS, offset.is_some());
                in_utc.map(|mut moment| {
                    moment.offset = ahead;
                    moment
                })
            }
        };
        moment.map(Given::Time).map_err(|fault| PyValueError::new_err(format!("the time {fault}")))
    }
}

/// An object that `_arguments.plain` has made.
pub fn given(item: &Bound<PyAny>) -> PyResult<Given> {
    let pair = |first, second| PyResult::Ok(Box::new([given(&first)?, given(&second)?]));
    Ok(if item.is_none() {
        Given::Nothing
    } else if let Ok(truth) = item.cast::<PyBool>() {
        Given::Bool(truth.is_true())
    } else if let Some(text) = item.cast::<PyString>().ok().and_then(|text| text.to_str().ok()) {
        Given::Text(text.into())
    } else if let Some(number) =
        item.cast::<PyInt>().ok().and_then(|number| number.extract::<i128>().ok())
    {
        Given::Number(number.into())
    } else if item.is_instance_of::<PyFloat>() || item.is_instance_of::<PyInt>() {
        Given::of_real(item.extract()?)
    } else if let Ok(list) = item.cast::<PyList>() {
        Given::List(list.iter().map(|item| given(&item)).collect::<PyResult<_>>()?)
    } else if let Ok(dict) = item.cast::<PyDict>() {
        Given::List(
            dict.iter()
                .map(|(key, value)| pair(key, value).map(Given::Entry))
                .collect::<PyResult<_>>()?,
        )
    } else if item.is_instance_of::<PySlice>() {
        Given::Slice(pair(item.getattr("start")?, item.getattr("stop")?)?)
    } else {
        item.extract::<Special>()?.given()?
    })
}

/// The arguments in a dict that `_arguments.plain` has made.
pub fn arguments(keywords: &Bound<PyDict>) -> PyResult<Arguments> {
    let entry = |(keyword, value): (Bound<PyAny>, Bound<PyAny>)| {
        Ok((keyword.extract::<&str>()?.trim_end_matches('_').replace('_', "-"), given(&value)?))
    };
    keywords.iter().map(entry).collect::<PyResult<_>>().map(Arguments)
}
