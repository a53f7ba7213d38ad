package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.VolumeSink;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.store.build.ImageBuilder;
import dev.fxfs.internal.store.build.ImageSettings;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.tools.command.BuildImage;
import dev.fxfs.internal.tools.command.DeviceDraft;
import dev.fxfs.internal.tools.host.User;
import java.nio.file.Path;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.TypeConversionException;

/** What {@code mkfs} does for {@code --minimal} and {@code --reproducible}. */
final class ExactImage {
  private static final String EPOCH = "SOURCE_DATE_EPOCH";

  private final Context context;
  private final Path device;
  private final MkfsCommand options;
  private final OptionalLong epoch;

  /** Refuses options that do not go together. */
  ExactImage(Context context, Path device, MkfsCommand options) {
    this.context = context;
    this.device = device;
    this.options = options;
    if (options.minimal && options.sizeBytes != null) {
      throw new TypeConversionException("--minimal and --size exclude each other");
    } else if (options.reproducible && (options.creation.encrypt || options.keyFile != null)) {
      throw new TypeConversionException(
          "--reproducible and encryption exclude each other, since a key must be random");
    }
    String seconds = options.reproducible ? context.variables().getOrDefault(EPOCH, "") : "";
    if (!seconds.matches("[0-9]{0,11}")) {
      throw new TypeConversionException(EPOCH + " must be a number of seconds since 1970");
    }
    epoch = seconds.isEmpty() ? OptionalLong.empty() : OptionalLong.of(Long.parseLong(seconds));
  }

  /** Returns the image's size. */
  long make(OptionalLong size, @Nullable ImportSource source, byte @Nullable [] passphrase) {
    User owner = options.reproducible ? new User(0, 0) : options.creation.owner(context);
    FormatOptions format = options.creation.format(owner, passphrase);
    Engine.checkFormat(size.orElse(Engine.MIN_DEVICE_BYTES), format);
    ImageSettings settings =
        new ImageSettings(
            format.label(),
            format.compression(),
            format.uuid(),
            size,
            options.minimal,
            options.reproducible,
            passphrase);
    try (DeviceDraft draft =
        DeviceDraft.ofExactImage(device, options.force, context.temporaryDirectory())) {
      BuildImage build =
          new BuildImage(draft.file(), settings, owner, options.creation.allRoot, epoch);
      Signals.withCleanUp(draft::close, () -> fill(draft, build, source));
      return draft.deviceBytes();
    }
  }

  private static void fill(DeviceDraft draft, BuildImage build, @Nullable ImportSource source) {
    try {
      if (source == null) {
        build.empty();
      } else {
        draft.directory().ifPresent(source::excludeStagingDirectory);
        VolumeSink.Settings merging = MkfsCommand.importSettings(build.owner());
        source.send(
            /* verifyFirst= */ false,
            client ->
                source.isArchive()
                    ? build.fromArchive(client, merging)
                    : build.fromDirectory(client));
        DeviceBackend.requireCompleteToReplace(draft, source);
      }
    } catch (ImageBuilder.HeapShortage e) {
      throw draft.explain(new FxfsException(ErrorCode.IO, Messages.outOfMemory(), e), "");
    } catch (FxfsException e) {
      throw draft.explain(e, "");
    }
    draft.commit();
  }
}
