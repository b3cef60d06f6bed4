"""Compilers that optimise a routine once, in the kernel that calls it.

Numba optimises each function and makes machine code of it, and then does both again in every
caller. These skip the first time. They reach into Numba's internals for that, so no name of those
is taken for granted: where one is missing, they compile in the usual way, which only takes longer.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from llvmlite.binding import Linkage

try:
    from numba.core.compiler import Compiler
except ImportError:
    Compiler = object

_NEEDED = ("_optimize_final_module", "_final_module", "_shared_module", "enable_object_caching")


def _relink(module: Any, old: Any, new: Any) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage == old:
            function.linkage = new


class _Compiler(Compiler):
    def finish(self, library: Any, optimise: Callable[[], None]) -> None:
        """Stands in for Numba's optimising of a function and all that it calls."""
        raise NotImplementedError

    def define_pipelines(self) -> Any:
        # The typed rewrites fuse array expressions, which no kernel's inner loop has.
        with suppress(ImportError, AttributeError, TypeError):
            from numba.core.typed_passes import NopythonRewrites

            pipelines = super().define_pipelines()
            for each in pipelines:
                each.passes[:] = [step for step in each.passes if step[0] is not NopythonRewrites]
                each.finalize()
            return pipelines
        return super().define_pipelines()

    def compile_extra(self, function: Any) -> Any:
        with suppress(AttributeError, TypeError):
            library = self.state.targetctx.codegen().create_library(function.__qualname__)
            if all(hasattr(library, name) for name in _NEEDED):
                optimise = library._optimize_final_module
                library._optimize_final_module = lambda: self.finish(library, optimise)
                library.enable_object_caching()
                self.state.library = library
        return super().compile_extra(function)


class _RoutineCompiler(_Compiler):
    """Keeps a routine's code for its callers to link, and emits none."""

    def finish(self, library: Any, optimise: Callable[[], None]) -> None:
        _relink(library._final_module, Linkage.external, Linkage.linkonce_odr)
        library._shared_module = library._final_module.clone()
        _relink(library._final_module, Linkage.linkonce_odr, Linkage.available_externally)


class _KernelCompiler(_Compiler):
    """Makes a kernel's routines its own, so that they take only the arguments that they use."""

    def finish(self, library: Any, optimise: Callable[[], None]) -> None:
        _relink(library._final_module, Linkage.linkonce_odr, Linkage.internal)
        optimise()


# The values of Numba's option `pipeline_class`, where None is its own compiler.
ROUTINE_COMPILER = None if Compiler is object else _RoutineCompiler
KERNEL_COMPILER = None if Compiler is object else _KernelCompiler
