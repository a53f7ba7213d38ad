package dev.fxfs.internal.tools.semantics;

import dev.fxfs.internal.fuse.linux.KernelRelease;
import org.junit.jupiter.api.Test;

/** Sparse files, fallocate and copies of ranges. */
interface RangeCases extends OnMount {
  @Test
  default void theLastByteThatLinuxAllowsCanBeWritten() throws Exception {
    python(
        """
        f = create("f")
        last = 2**63 - 2
        eq(os.pwrite(f, b"z", last), 1)
        uncache(f)
        eq(os.fstat(f).st_size, last + 1)
        eq(os.pread(f, 3, last - 2), b"\\0\\0z")
        assert os.fstat(f).st_blocks <= 8
        os.ftruncate(f, 2**40)
        eq(os.pread(f, 9, 2**40 - 1), b"\\0")
        """);
  }

  @Test
  default void fallocateReservesPunchesAndZeroes() throws Exception {
    python(
        """
        kernel_zeroes_ranges = %d
        f = create("f")
        kib = lambda: os.fstat(f).st_blocks // 2
        expected = bytearray(b"a" * 64 * KIB)
        os.write(f, expected)
        os.fsync(f)
        fallocate(f, KEEP_SIZE, 0, 20 * MIB)
        eq((os.fstat(f).st_size, kib()), (64 * KIB, 20 * KIB))
        fallocate(f, 0, 0, 70_000)
        expected += bytes(70_000 - 64 * KIB)
        fallocate(f, PUNCH_HOLE | KEEP_SIZE, 100, 12 * KIB)
        expected[100 : 100 + 12 * KIB] = bytes(12 * KIB)
        eq(kib(), 20 * KIB - 8)
        if kernel_zeroes_ranges:
            fallocate(f, ZERO_RANGE, 60_001, 20_000)
            expected[60_001:] = bytes(20_000)
        eq(kib(), 20 * KIB - 8)
        eq(get("f"), expected)
        eq(stored("f"), expected)
        fails(EOPNOTSUPP, fallocate, f, COLLAPSE_RANGE, 0, 4096)
        fails(ENOSPC, fallocate, f, 0, 0, 2**50)
        os.ftruncate(f, 4096)
        eq(kib(), 4)
        """
            .formatted(KernelRelease.isAtLeast(5, 14) ? 1 : 0));
  }

  @Test
  default void aCopiedRangeIsEqualAtAnyAlignment() throws Exception {
    python(
        """
        data = os.urandom(3 * MIB + 77)
        source, target = create("source"), create("target")
        os.write(source, data)
        expected = bytearray()
        for at, to, length in ((0, 0, 4 * MIB), (5, 4096, 2 * MIB), (8192, 4 * MIB, MIB), (1, 2, 3)):
            piece = data[at : at + length]
            eq(os.copy_file_range(source, target, length, at, to), len(piece))
            expected += bytes(max(0, to - len(expected)))
            expected[to : to + len(piece)] = piece
            eq(get("target"), expected)
        eq(os.copy_file_range(source, target, 1, len(data), 0), 0)
        eq(os.copy_file_range(source, source, 10, 0, len(data)), 10)
        eq(stored("source"), data + data[:10])
        eq(stored("target"), expected)
        """);
  }
}
