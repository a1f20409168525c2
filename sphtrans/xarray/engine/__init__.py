"""Running an operation: its checked inputs, its arithmetic on blocks, and its labelled result."""

from ._inputs import (
    Input as Input,
    Options as Options,
    operation as operation,
    require_aligned as require_aligned,
)
from ._kernel import Kernel as Kernel, Results as Results
from ._missing import MissingValuesError as MissingValuesError
from ._operation import Mapper as Mapper, Operation as Operation
from ._stacked import Stacked as Stacked
