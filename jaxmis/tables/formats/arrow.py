"""Parquet and Feather files. A few bytes of either can stand for any number of rows, so they are read in batches."""

from collections.abc import Iterable
from typing import Any

from jaxmis.tables.formats.archives import File, check_unpacked_size
from jaxmis.tables.formats.frames import DataSet, as_frame
from jaxmis.tables.formats.libraries import import_extra
from jaxmis.tables.formats.rows import check_length


def read_parquet(file: File) -> list[DataSet]:
    pyarrow = import_extra("pyarrow", file.source, "a Parquet file")
    reader = import_extra("pyarrow.parquet", file.source, "a Parquet file").ParquetFile(pyarrow.BufferReader(file.data))
    about = reader.metadata
    _check_shape(file.source, about.num_rows, about.num_columns)
    groups = map(about.row_group, range(about.num_row_groups))
    check_unpacked_size(file.source, sum(group.total_byte_size for group in groups))
    return [_gather(file.source, reader.iter_batches(batch_size=4096), reader.schema_arrow)]


def read_feather(file: File) -> list[DataSet]:
    pyarrow = import_extra("pyarrow", file.source, "a Feather file")
    if file.data.startswith(b"FEA1"):  # the first version, which is never compressed
        from pyarrow import feather

        table = feather.read_table(pyarrow.BufferReader(file.data))
        return [_gather(file.source, table.to_batches(), table.schema)]
    from pyarrow import dataset

    fragment = dataset.IpcFileFormat().make_fragment(pyarrow.py_buffer(file.data))
    _check_shape(file.source, fragment.count_rows(), len(fragment.physical_schema))
    reader = pyarrow.ipc.open_file(file.data)
    return [_gather(file.source, map(reader.get_batch, range(reader.num_record_batches)), reader.schema)]


def _check_shape(source: str, rows: int, columns: int) -> None:
    check_length(source, rows)
    check_unpacked_size(source, 8 * rows * columns)


def _gather(source: str, batches: Iterable[Any], schema: Any) -> DataSet:
    import pyarrow

    kept, size = [], 0
    for batch in batches:
        # Batches share the levels of a factor, which would otherwise be counted in each.
        size += sum(getattr(column, "indices", column).nbytes for column in batch.columns)
        check_unpacked_size(source, size)
        kept.append(batch)
    table = pyarrow.Table.from_batches(kept, schema)
    table.validate(full=True)  # Arrow trusts its input, and a damaged offset could crash it
    return DataSet(as_frame(table.to_pandas(integer_object_nulls=True)))
