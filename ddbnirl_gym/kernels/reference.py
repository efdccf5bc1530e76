"""Passing a named tuple of arrays from kernel to kernel by its address.

Numba spreads a tuple over one argument per field of each of its arrays, which for a sampler's state
is several hundred. That slows every call, and the compiler even more. `by_reference(record)` has
the same fields as `record`, and stays valid until the kernel that made it returns.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(name=f"Reference({record})")

    def field(self, name: str) -> Any:
        """The type of a field. Nested records are references too."""
        kind = self.record[self.record.fields.index(name)]
        return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return f"Reference{self.record.instance_class.__name__}", ()


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        self._record = manager.lookup(reference.record).get_value_type()
        super().__init__(manager, reference, self._record.as_pointer())

    def from_argument(self, builder: Any, pointer: Any) -> Any:
        """A record never changes. Told so, LLVM stops reading it again after every store."""
        pointer.add_attribute("noalias")
        pointer.attributes.dereferenceable = cpu_target.target_context.get_abi_sizeof(self._record)
        return pointer


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return reference.field(name) if name in reference.record.fields else None


@lower_getattr_generic(Reference)
def _get_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    address = cgutils.gep_inbounds(builder, pointer, 0, reference.record.fields.index(name))
    return address if isinstance(reference.field(name), Reference) else builder.load(address)


@intrinsic
def by_reference(_: Any, record: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, values[0])

    return Reference(record)(record), generate
