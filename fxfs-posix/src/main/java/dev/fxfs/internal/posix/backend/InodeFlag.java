package dev.fxfs.internal.posix.backend;

import java.util.Arrays;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.ToIntFunction;
import java.util.stream.Collectors;

/** A flag of a file or directory, which {@code chattr} sets and {@code lsattr} shows. */
public enum InodeFlag {
  /** Overwrite mode, {@code chattr +C}: writes go in place where they can. */
  OVERWRITE(0x00800000, 0, 1 << 4, /* inherited= */ true),
  /** {@code +i}: nothing about it changes but its access time. */
  IMMUTABLE(0x10, 0x08, 1 << 7, /* inherited= */ false),
  /** {@code +a}: a file only grows, and a directory only gains names. */
  APPEND_ONLY(0x20, 0x10, 1 << 8, /* inherited= */ false),
  /** {@code +d}: a hint to backup programs. */
  NO_DUMP(0x40, 0x80, 1 << 9, /* inherited= */ true),
  /** {@code +A}: reading leaves the access time alone. */
  NO_ATIME(0x80, 0x40, 1 << 10, /* inherited= */ true);

  private final int ioctlBit;
  private final int xflagBit;
  private final int storedBit;
  private final boolean inherited;

  InodeFlag(int ioctlBit, int xflagBit, int storedBit, boolean inherited) {
    this.ioctlBit = ioctlBit;
    this.xflagBit = xflagBit;
    this.storedBit = storedBit;
    this.inherited = inherited;
  }

  /** Its bit in {@code FS_IOC_GETFLAGS}. */
  public int ioctlBit() {
    return ioctlBit;
  }

  /** Its bit in {@code FS_IOC_FSGETXATTR}, or 0 if it has none. */
  public int xflagBit() {
    return xflagBit;
  }

  /** Its bit in a local volume's object record, which the store's {@code ObjectFlag} must list. */
  public int storedBit() {
    return storedBit;
  }

  /** The flags that a new file or directory gets from a directory that has {@code flags}. */
  public static Set<InodeFlag> inheritedFrom(Set<InodeFlag> flags) {
    return flags.isEmpty() ? flags : matching(flag -> flag.inherited && flags.contains(flag));
  }

  /** Ignores the bits that are no flag's. */
  public static Set<InodeFlag> fromBits(int bits, ToIntFunction<InodeFlag> bitOf) {
    return bits == 0 ? Set.of() : matching(flag -> (bits & bitOf.applyAsInt(flag)) != 0);
  }

  public static int toBits(Set<InodeFlag> flags, ToIntFunction<InodeFlag> bitOf) {
    int bits = 0;
    for (InodeFlag flag : flags) {
      bits |= bitOf.applyAsInt(flag);
    }
    return bits;
  }

  public static Set<InodeFlag> matching(Predicate<InodeFlag> wanted) {
    return Arrays.stream(values()).filter(wanted).collect(Collectors.toUnmodifiableSet());
  }
}
