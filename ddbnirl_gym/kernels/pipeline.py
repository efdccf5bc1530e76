"""A shorter way through Numba's compiler, for the plain loops that kernels consist of.

Left alone, Numba optimizes each step and turns it into machine code, and does so again inside each
of its callers. Here a step stays unoptimized code for linking, and a kernel is optimized once. This
leans on Numba's internals, so releases that it was not tried with take the usual way.
"""

import contextlib
import gc
from collections.abc import Iterator
from types import BuiltinFunctionType, SimpleNamespace
from typing import Any

import numba
from numba.core import caching, codegen, compiler, types
from numba.core.runtime import rtsys

_TRIED_UP_TO = (0, 68)
_NEEDED = (
    *("translate_bytecode", "fixup_args", "ir_processing", "generic_rewrites", "reconstruct_ssa"),
    *("nopython_type_inference", "strip_phis", "ir_legalization", "annotate_types"),
    *("native_lowering", "nopython_backend"),
)
"""The other passes serve features that no kernel uses."""

_signatures: dict[Any, Any] = {}


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self._codegen.target_data)

    def _optimize_final_module(self) -> None:
        """One pass. The hot loops are vectorized by hand, and gain nothing from more."""
        made = self._codegen._module_pass_manager(opt=2, loop_vectorize=False)  # noqa: SLF001
        passes, *builder = made if isinstance(made, tuple) else (made,)
        passes.run(self._final_module, *builder)


class _StepLibrary(_KernelLibrary):
    @property
    def codegen(self) -> Any:
        """Once it is finished, there is no machine code in which to set an environment."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _KernelCompiler(compiler.Compiler):
    library: Any = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        passes.passes = [each for each in passes.passes if each[0].name() in _NEEDED]
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _in_a_hurry(self.state.typingctx):
            return super().compile_extra(function)


class _StepCompiler(_KernelCompiler):
    library = _StepLibrary


@contextlib.contextmanager
def _in_a_hurry(context: Any) -> Iterator[None]:
    """Type each use of an operator once, and do not walk the compiler's objects for garbage."""
    if "resolve_function_type" in vars(context):  # A step, within its caller.
        yield
        return
    resolve, collecting = context.resolve_function_type, gc.isenabled()

    def remembering(function: Any, arguments: Any, keywords: Any) -> Any:
        called = function.typing_key if isinstance(function, types.Function) else function
        if keywords or not isinstance(called, BuiltinFunctionType):
            return resolve(function, arguments, keywords)
        if (key := (function, *arguments)) not in _signatures:
            _signatures[key] = resolve(function, arguments, keywords)
        return _signatures[key]

    context.resolve_function_type = remembering
    gc.disable()
    try:
        yield
    finally:
        del context.resolve_function_type
        if collecting:
            gc.enable()


class _KernelCache(caching.FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without first importing all that Numba can compile, which takes longer than most fits."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


_TRIED = numba.version_info.short <= _TRIED_UP_TO
FOR_KERNELS = _KernelCompiler if _TRIED else compiler.Compiler
FOR_STEPS = _StepCompiler if _TRIED else compiler.Compiler
CACHE = _KernelCache if _TRIED else caching.FunctionCache
