package dev.fxfs.internal.bench;

import java.util.List;
import java.util.Locale;

/** The kernel's file systems that the benchmark can run beside Fxfs. */
public enum KernelFileSystem {
  /** By default, lazy initialization would count as the workload's, and blocks may have 1 KiB. */
  EXT4("e2fsprogs", "-q -b 4096 -E lazy_itable_init=0,lazy_journal_init=0"),
  XFS("xfsprogs", "-q"),
  /** One copy of the metadata, as Fxfs keeps. */
  BTRFS("btrfs-progs", "-q -m single"),
  F2FS("f2fs-tools", "-q");

  private final String debianPackage;
  private final String formatOptions;

  KernelFileSystem(String debianPackage, String formatOptions) {
    this.debianPackage = debianPackage;
    this.formatOptions = formatOptions;
  }

  /** What users and mount(8) call it. */
  public String type() {
    return name().toLowerCase(Locale.ROOT);
  }

  String formatter() {
    return "mkfs." + type();
  }

  String debianPackage() {
    return debianPackage;
  }

  List<String> formatOptions() {
    return List.of(formatOptions.split(" "));
  }
}
