"""Everything that differs on Apache Spark. Imported only under `engine: spark`."""

from importlib.util import find_spec

from promocycle.errors import UserError

if not (find_spec("pyspark") and find_spec("dbt.adapters.spark")):
    raise UserError("`engine` is spark, which needs the extra. Run: pip install 'promocycle[spark]'")
