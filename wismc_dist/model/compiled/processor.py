"""The processor that kernels are compiled for, and the width of its vectors."""

import re

import numba
from llvmlite import binding
from numba.core.codegen import get_host_cpu_features

_PROBE = "define <16 x i32> @add(<16 x i32> %a, <16 x i32> %b) { %c = add <16 x i32> %a, %b  ret <16 x i32> %c }"


def processor() -> tuple[str, str]:
    """Return the processor's name and features."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    return name or binding.get_host_cpu_name(), get_host_cpu_features() if features is None else features


def _x86_register() -> str:
    """See in which registers LLVM adds integers. A processor's name implies features, and only LLVM knows which."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(*processor())
    found = re.search(r"vpaddd.*([yz]mm)", machine.emit_assembly(binding.parse_assembly(_PROBE)))
    return found[1] if found else ""


# How many single-precision numbers count as one register, and the instruction that looks up a table which fills one.
REGISTER, PERMUTE = {
    "zmm": (16, "llvm.x86.avx512.permvar.sf.512"),
    "ymm": (8, "llvm.x86.avx2.permps"),
    "": (8, ""),  # two of NEON's, of which there are twice as many
}[_x86_register()]
