"""Spares numba the work that our kernels do not need, which is a quarter of a compile.

Numba treats each helper as if Python might call it: it optimises it in full and makes machine code
of it, and does both again in every caller. Here a helper is only tidied, and a kernel is optimised
once, with all its helpers in it.
"""

from types import SimpleNamespace
from typing import Any

from nucleid.core.base.numba_internals import internal

_Library = internal("numba.core.codegen:JITCodeLibrary")
_Compiler = internal("numba.core.compiler:Compiler")
_new_passes = internal("llvmlite.binding:create_new_module_pass_manager")
_TIDYING = [
    internal(f"llvmlite.binding:ModulePassManager.add_{name}_pass")
    for name in (
        "always_inliner",
        "sroa",
        # Without these three first, `simplify_cfg` leaves loops that are up to a third slower.
        "sccp",
        "jump_threading",
        "loop_rotate",
        "instruction_combine",
        "simplify_cfg",
        "global_dead_code_eliminate",
    )
]
for _name in ("_module_pass_manager", "_pass_builder"):
    internal(f"numba.core.codegen:JITCPUCodegen.{_name}")
for _name in ("_finalize_dynamic_globals", "_finalize_final_module", "_optimize_final_module"):
    internal(f"numba.core.codegen:JITCodeLibrary.{_name}")


class _KernelCode(_Library):  # type: ignore[misc, valid-type]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _HelperCode(_KernelCode):
    codegen = SimpleNamespace(set_env=lambda *_: None)  # That would write into machine code.

    def _optimize_final_module(self) -> None:
        passes = _new_passes()
        for add in _TIDYING:
            add(passes)
        passes.run(self._final_module, self._codegen._pass_builder(opt=0))

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class LeanCompiler(_Compiler):  # type: ignore[misc, valid-type]
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        kind = _HelperCode if state.flags.no_cpython_wrapper else _KernelCode
        state.library = kind(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)
