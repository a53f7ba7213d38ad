package dev.fxfs.internal.tools.cli;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.archive.TargetFiles;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.CheckProgress;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.store.build.ImageBuilder;
import dev.fxfs.internal.store.build.ImageSettings;
import dev.fxfs.internal.tools.command.BuildImage;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.DeviceDraft;
import dev.fxfs.internal.tools.command.FileRequest;
import dev.fxfs.internal.tools.command.Format;
import dev.fxfs.internal.tools.command.FsckRun;
import dev.fxfs.internal.tools.control.MountStartLock;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Location;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.function.Function;
import java.util.function.IntSupplier;
import java.util.function.LongUnaryOperator;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.TypeConversionException;

/**
 * A device, named by its path or by a mount point. A mount's process does the work if there is one.
 */
record DeviceBackend(Context context, Path device, ClusterOptions tls) implements TargetBackend {
  @Override
  public Formatted format(MkfsCommand options) {
    if (options.blockBytes != null || !tls.isEmpty()) {
      throw new TypeConversionException("--block-size and the TLS options need a cluster's URL");
    }
    context.router().requireUnmounted(device);
    OptionalLong size =
        options.sizeBytes == null ? OptionalLong.empty() : OptionalLong.of(options.sizeBytes);
    ExactImage exact =
        options.minimal || options.reproducible ? new ExactImage(context, device, options) : null;
    ImportSource source = options.creation.source(context, this, options.keyFile);
    byte[] passphrase =
        context.passphrases().forNewVolume(options.creation.encrypt, options.keyFile);
    long deviceBytes =
        exact != null
            ? exact.make(size, source, passphrase)
            : make(options.creation, size, options.force, source, passphrase);
    return new Formatted(
        new MkfsCommand.Result(device.toString(), deviceBytes, options.creation.label),
        device + ", " + Sizes.format(deviceBytes),
        source);
  }

  /** Formats the device, fills it from any source, and returns the file system's size. */
  @CanIgnoreReturnValue
  long make(
      CreationOptions options,
      OptionalLong size,
      boolean force,
      @Nullable ImportSource source,
      byte @Nullable [] passphrase) {
    if (source == null) {
      return formatFile(options, device, size, force, passphrase);
    }
    try (DeviceDraft draft = DeviceDraft.of(device, size, force, context.temporaryDirectory())) {
      Signals.withCleanUp(
          draft::close, () -> build(options, draft, size, force, source, passphrase));
      return draft.deviceBytes();
    }
  }

  @CanIgnoreReturnValue
  private long formatFile(
      CreationOptions options,
      Path file,
      OptionalLong size,
      boolean force,
      byte @Nullable [] passphrase) {
    return new Format(file, size, force, options.format(options.owner(context), passphrase)).run();
  }

  /** A tenth to spare, in whole MiB. If that turns out too little, the image grows. */
  private static long sizeFor(long contentBytes) {
    return (Admin.MIN_DEVICE_BYTES + contentBytes + contentBytes / 10) >> 20 << 20;
  }

  private void build(
      CreationOptions options,
      DeviceDraft draft,
      OptionalLong size,
      boolean force,
      ImportSource source,
      byte @Nullable [] passphrase) {
    draft.directory().ifPresent(source::excludeStagingDirectory);
    boolean fitted = draft.directory().isPresent() && draft.canGrow(size, Long.MAX_VALUE);
    if (!fitted || source.isArchive() || !tryBuildDirectly(options, draft, source, passphrase)) {
      formatAndImport(options, draft, size, force, source, passphrase);
    }
    draft.commit();
  }

  /** Much faster than an import. Returns false if the tree's records do not fit into the heap. */
  private boolean tryBuildDirectly(
      CreationOptions options,
      DeviceDraft draft,
      ImportSource source,
      byte @Nullable [] passphrase) {
    OptionalLong none = OptionalLong.empty();
    LongUnaryOperator size = estimate -> draft.sizeFor(none, sizeFor(estimate));
    try {
      ImageSettings settings =
          new ImageSettings(
              options.label,
              options.compression.orNone(),
              options.uuid,
              none,
              /* minimal= */ false,
              /* reproducible= */ false,
              passphrase);
      BuildImage image =
          new BuildImage(draft.file(), settings, options.owner(context), options.allRoot, none);
      source.send(/* verifyFirst= */ false, client -> image.protectedFromDirectory(client, size));
      requireCompleteToReplace(draft, source);
      return true;
    } catch (ImageBuilder.HeapShortage e) {
      draft.startOver();
      return false;
    } catch (FxfsException e) {
      throw draft.explain(e, "");
    }
  }

  private void formatAndImport(
      CreationOptions options,
      DeviceDraft draft,
      OptionalLong size,
      boolean force,
      ImportSource source,
      byte @Nullable [] passphrase) {
    long bytes =
        draft.sizeFor(size, sizeFor(size.isEmpty() ? source.estimateBytes() : size.getAsLong()));
    ImportCommand.Import request =
        new ImportCommand.Import(
            new VolumeChoice(null, null, passphrase, null),
            MkfsCommand.importSettings(options.owner(context)),
            draft.canGrow(size, bytes),
            options.allRoot);
    try {
      formatFile(options, draft.file(), OptionalLong.of(bytes), force, passphrase);
    } catch (FxfsException e) {
      throw draft.explain(e, "holds no file system");
    }
    try {
      source.send(
          /* verifyFirst= */ draft.directory().isEmpty(),
          client -> context.router().run(draft.file(), request, client));
      requireCompleteToReplace(draft, source);
    } catch (FxfsException e) {
      throw draft.explain(e, "holds only a part");
    }
  }

  static void requireCompleteToReplace(DeviceDraft draft, ImportSource source) {
    if (draft.replaces() && !source.wasComplete()) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "only all of a source replaces a file system; format another image to get the rest");
    }
  }

  @Override
  public IntSupplier prepareMount(MountCommand options, boolean sloppy) {
    MountOptionParser.ForDevice parsed =
        MountOptionParser.parse(options.optionLists, context.user(), sloppy, tls);
    return () -> new DeviceMount(context, device, options).run(parsed);
  }

  @Override
  public void unmount() {
    Optional<Mounts.Entry> mount = Mounts.find(device);
    Path source = mount.map(entry -> Path.of(entry.source())).orElse(device);
    if (mount.isPresent() && context.router().reaches(mount.get())) {
      context.router().unmount(device);
      return;
    }
    // A dead mount is either cleared before its restart looks at it, or unmounted after that.
    MountStartLock lock = MountStartLock.acquire(context.sockets().prepare(context.user()), source);
    try (lock) {
      context.router().unmount(device);
    }
  }

  @Override
  public InfoCommand.Description describe() {
    refuseTls();
    return context.router().run(device, new InfoCommand.Describe());
  }

  @Override
  public void requireCheckable(boolean repair) {
    refuseTls();
    context.router().requireUnmountedToCheck(device);
  }

  @Override
  public String replayJournal() {
    Host.open(device, /* readOnly= */ false).close();
    return "journal replayed";
  }

  @Override
  public Report check(boolean data, boolean repair) {
    CheckProgress progress =
        (stage, done, total) ->
            context.terminal().progress(stage.name().toLowerCase(Locale.ROOT), done, total);
    return FsckRun.run(
        device, Fsck.Options.defaults().withData(data).withProgress(progress), repair);
  }

  @Override
  public <R> R runOnFiles(
      VolumeOptions volume, Function<VolumeChoice, FileRequest<R>> request, Client client) {
    refuseTls();
    return volume.run(context, Location.of(device), request::apply, client);
  }

  @Override
  public boolean canGrow() {
    return true;
  }

  @Override
  public TargetFiles ownFiles() {
    return new TargetFiles(device);
  }

  @Override
  public boolean isDevice(Path other) {
    return TargetFiles.isDevice(device, other);
  }

  private void refuseTls() {
    if (!tls.isEmpty()) {
      throw new TypeConversionException("the TLS options need a cluster's URL");
    }
  }
}
