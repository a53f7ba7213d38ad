package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.OwnFiles;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.tools.host.SharedMount;
import java.nio.file.Path;
import java.util.Optional;
import picocli.CommandLine.TypeConversionException;

/** The operand of a command that takes a shared file system too: a path or a URL, as typed. */
record Target(String text) {
  static final String DEVICE_OR_URL =
      "An image file, a block device, or a shared file system's tikv:// or etcd:// URL.";
  static final String ANY =
      "A device, mounted or not, a mount point, or a shared file system's URL.";

  /** Until the command line has been read. */
  static final Target NONE = new Target("");

  boolean isUrl() {
    return ClusterUrl.isUrl(text);
  }

  /** Of a target that is no URL. */
  Path path() {
    return Path.of(text);
  }

  /** The URL that was typed, or else that of the shared file system that is mounted here. */
  Optional<String> url() {
    return isUrl() ? Optional.of(text) : SharedMount.urlOn(path());
  }

  OwnFiles ownFiles() {
    return url().map(ClusterUrl::parse).map(OwnFiles::new).orElseGet(() -> new OwnFiles(path()));
  }

  /** Whether a path leads to this target's device or is its mount point. */
  boolean isDevice(Path other) {
    return !isUrl() && OwnFiles.isDevice(path(), other);
  }

  /** For a shared file system: refuses an option that only a device has, if it was given. */
  static void refuse(String option, boolean given) {
    if (given) {
      throw new TypeConversionException(option + " does not apply to a shared file system");
    }
  }

  @Override
  public String toString() {
    return isUrl() ? text : path().toString();
  }
}
