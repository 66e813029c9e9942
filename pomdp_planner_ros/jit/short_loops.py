"""Numba's compiler, told not to unroll a loop of unknown length.

Most of ours go over a state's few numbers. Unrolled, they run slower and compile far slower.
"""

from typing import Any

from llvmlite import ir
from numba.core import compiler, lowering, typed_passes
from numba.core.compiler_machinery import register_pass


class ShortLoopCompiler(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes[:] = [
            (_LoweringPass if step is typed_passes.NativeLowering else step, summary)
            for step, summary in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


class _Lowering(lowering.Lower):
    def lower_normal_function(self, description: Any) -> None:
        super().lower_normal_function(description)
        module = self.module
        hint = module.add_metadata(["llvm.loop.unroll.runtime.disable"])
        loop = ir.MDValue(module, [], str(len(module.metadata)))
        loop.operands = (loop, hint)  # LLVM wants it to name itself first
        # It reads the hint only from a branch that closes a loop.
        for block in self.function.blocks:
            if block.terminator is not None and block.terminator.opname == "br":
                block.terminator.set_metadata("llvm.loop", loop)


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(typed_passes.NativeLowering):
    _name = "short_loop_lowering"
    lowering_class = _Lowering
