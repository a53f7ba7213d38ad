package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.tools.host.User;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;
import picocli.CommandLine.TypeConversionException;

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

  @Option(
      names = "--exclude",
      paramLabel = "GLOB",
      description = "With --from, leave out what matches. May be given several times.")
  List<String> globs = new ArrayList<>();

  @Option(names = "--all-root", description = "Make root the owner and the group of every file.")
  boolean allRoot;

  @Option(
      names = "--uuid",
      paramLabel = "UUID",
      converter = Uuids.class,
      description = "Give the file system this UUID.")
  @Nullable UUID uuid;

  @Mixin CompressionOptions compression = new CompressionOptions();

  @Option(names = "--encrypt", description = "Encrypt the default volume under a passphrase.")
  boolean encrypt;

  /** {@link UUID#fromString} takes groups of any length. */
  static final class Uuids implements ITypeConverter<UUID> {
    @Override
    public UUID convert(String text) {
      if (!text.matches("\\p{XDigit}{8}(-\\p{XDigit}{4}){3}-\\p{XDigit}{12}")) {
        throw new TypeConversionException(
            "a UUID has hex digits in groups of 8, 4, 4, 4 and 12, with hyphens between");
      }
      return UUID.fromString(text);
    }
  }

  /** Who owns the directories that no source describes. */
  User owner(Context context) {
    return allRoot ? new User(0, 0) : context.owner();
  }

  FormatOptions format(User owner, byte @Nullable [] passphrase) {
    return new FormatOptions(
        label, owner.uid(), owner.gid(), compression.orNone(), passphrase, uuid);
  }

  /** What {@code --from} names, after the checks that need no file system. */
  @Nullable ImportSource source(Context context, TargetBackend backend, @Nullable Path keyFile) {
    if (from == null && !globs.isEmpty()) {
      throw new TypeConversionException("--exclude needs --from");
    } else if (from == null) {
      return null;
    }
    ImportSource.requireOneUseOfStdin(from, keyFile);
    ImportSource source = new ImportSource(context, backend, from, ImportCommand.excludesOf(globs));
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
