package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.Excludes;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** The options that describe a new file system, for {@code mkfs} and {@code mount --create}. */
final class CreationOptions {
  @Spec @Nullable CommandSpec spec;

  @Option(
      names = {"-L", "--label"},
      paramLabel = "LABEL",
      description = "Name the file system.")
  String label = "";

  @Option(
      names = "--from",
      paramLabel = "DIR",
      description =
          "Fill it from a directory or a tar file. Without --size, the image is made to fit.")
  @Nullable Path from;

  @Option(names = "--compress", description = "Compress the default volume's files with LZ4.")
  boolean compress;

  @Option(names = "--encrypt", description = "Encrypt the default volume under a passphrase.")
  boolean encrypt;

  /** What {@code --from} names, after the checks that need no file system. */
  @Nullable ImportSource source(Context context, TargetBackend backend, @Nullable Path keyFile) {
    if (from == null) {
      return null;
    }
    ImportSource.requireOneUseOfStdin(from, keyFile);
    ImportSource source = new ImportSource(context, backend, from, new Excludes(List.of()));
    source.checkStart();
    return source;
  }

  /** The name of one of these options that was typed, if any was. */
  Optional<String> anyGiven() {
    return Stream.ofNullable(spec)
        .flatMap(own -> own.options().stream())
        .filter(option -> !option.originalStringValues().isEmpty())
        .map(OptionSpec::longestName)
        .findFirst();
  }
}
