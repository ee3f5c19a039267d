"""The kernels for other systems than this one ask for no symbol that the loader lacks."""

from functools import cache
from struct import unpack_from

import llvmlite.binding as llvm
import pytest

from stackedsolve.jacobian import tape
from stackedsolve.native.compiler import translate
from stackedsolve.native.targets import Target, optimised
from stackedsolve.newton import sweep
from stackedsolve.newton.compact import sweep as compact
from stackedsolve.newton.torn import marching

TARGETS = [
    Target("arm64-apple-darwin23.0.0", "apple-m1"),
    Target("x86_64-apple-darwin21.0.0", "skylake"),
    Target("aarch64-unknown-linux-gnu", "neoverse-n1"),
    Target("aarch64-pc-windows-msvc"),
    Target("x86_64-pc-windows-msvc", "x86-64"),
]
FILLS = """
def fill(zeros: Floats, ones: Floats, count: int) -> None:
    for i in range(count):
        zeros[i] = 0.0
    for i in range(count):
        ones[i] = 1.5
"""


@cache
def kernels():
    return [
        translate(library.source())[0]
        for library in (tape.KERNELS, sweep.KERNELS, compact.KERNELS, marching.ONE_LANE, marching.MANY_LANES)
    ]


def text_at(content, start):
    return content[start : content.index(b"\0", start)].decode()


def undefined_in_elf(content):
    start, count = unpack_from("<Q", content, 0x28)[0], unpack_from("<H", content, 0x3C)[0]
    sections = [unpack_from("<IIQQQQI", content, start + 64 * number) for number in range(count)]
    *_, first, size, strings = next(section for section in sections if section[1] == 2)
    for at in range(first, first + size, 24):
        name, _, _, section = unpack_from("<IBBH", content, at)
        if name and section == 0:
            yield text_at(content, sections[strings][4] + name)


def undefined_in_mach_o(content):
    at = 32
    while unpack_from("<I", content, at)[0] != 2:
        at += unpack_from("<I", content, at + 4)[0]
    first, count, strings = unpack_from("<III", content, at + 8)
    for at in range(first, first + 16 * count, 16):
        name, kind = unpack_from("<IB", content, at)
        if kind & 0x0E == 0:
            yield text_at(content, strings + name).removeprefix("_")


def undefined_in_coff(content):
    first, count = unpack_from("<II", content, 8)
    at, strings = first, first + 18 * count
    while at < strings:
        name, _, section, _, _, more = unpack_from("<8sIhHBB", content, at)
        if section == 0 and name != b"_fltused":  # a mark for Microsoft's linker, which no code refers to
            is_long = name[:4] == bytes(4)
            yield (
                text_at(content, strings + unpack_from("<I", name, 4)[0])
                if is_long
                else text_at(name + b"\0", 0)
            )
        at += 18 * (1 + more)


def external_symbols(text, target):
    """From the object file, since the code generator adds calls of its own to those in the IR."""
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        machine = target.machine()
    except RuntimeError:
        pytest.skip(f"this LLVM cannot generate code for {target.triple}")
    content = machine.emit_object(optimised(text, machine))
    readers = {b"\x7fELF": undefined_in_elf, b"\xcf\xfa\xed\xfe": undefined_in_mach_o}
    # On Windows llvmlite emits ELF for any target, and the loader itself defines this table.
    return set(readers.get(content[:4], undefined_in_coff)(content)) - {"_GLOBAL_OFFSET_TABLE_"}


@pytest.mark.parametrize("target", TARGETS, ids=lambda target: target.triple)
def test_every_external_symbol_is_provided(target):
    needed = set().union(*(external_symbols(text, target) for text in kernels()))
    assert "stackedsolve_exp" in needed
    assert needed <= target.provided_symbols().keys()


@pytest.mark.parametrize("target", TARGETS[:2], ids=lambda target: target.triple)
def test_apples_own_routines_are_seen_and_provided(target):
    needed = external_symbols(translate(FILLS)[0], target)
    assert needed & {"bzero", "__bzero"}
    assert needed <= target.provided_symbols().keys()
