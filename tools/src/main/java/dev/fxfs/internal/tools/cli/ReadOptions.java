package dev.fxfs.internal.tools.cli;

import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options of a command that only reads, and so can read a snapshot too. */
final class ReadOptions extends VolumeOptions {
  @Option(
      names = "--snapshot",
      paramLabel = "NAME",
      description = "Read this snapshot of the volume.")
  @Nullable String snapshot;

  @Override
  @Nullable String snapshot() {
    return snapshot;
  }
}
