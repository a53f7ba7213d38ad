package dev.fxfs.internal.posix.backend;

import java.util.Arrays;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.ToIntFunction;
import java.util.stream.Collectors;

/** A flag of a file or directory, which {@code chattr} sets and {@code lsattr} shows. */
public enum InodeFlag {
  /** Overwrite mode, {@code chattr +C}: writes go in place where they can. */
  OVERWRITE(0x00800000, 1 << 4, /* inherited= */ true);

  private final int ioctlBit;
  private final int storedBit;
  private final boolean inherited;

  InodeFlag(int ioctlBit, int storedBit, boolean inherited) {
    this.ioctlBit = ioctlBit;
    this.storedBit = storedBit;
    this.inherited = inherited;
  }

  /** Its bit in {@code FS_IOC_GETFLAGS}. */
  public int ioctlBit() {
    return ioctlBit;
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
