package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.Excludes;
import dev.fxfs.internal.archive.VolumeSink;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.shared.SharedFileSystem;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.tools.command.DeviceDraft;
import dev.fxfs.internal.tools.command.Format;
import dev.fxfs.internal.tools.command.Import;
import dev.fxfs.internal.tools.command.SharedAdmin;
import dev.fxfs.internal.tools.command.SharedFiles;
import dev.fxfs.internal.tools.host.Cluster;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.nio.file.Path;
import java.util.List;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Make a file system.",
      "A device needs at least 16 MiB, and a new image file needs --size or --from. The "
          + "file system has one volume, named default, whose root belongs to you."
    },
    footer = {"%nExample:", "  fxfs mkfs --size 4G --label photos demo.img"})
final class MkfsCommand implements Subcommand {

  record Result(String device, long deviceBytes, String label) {}

  record SharedResult(String url, int blockBytes, String label) {}

  @Option(
      names = "--size",
      paramLabel = "SIZE",
      converter = Sizes.class,
      description = "Make or resize the image file, such as 512M or 4G.")
  @Nullable Long sizeBytes;

  @Option(
      names = {"-L", "--label"},
      paramLabel = "LABEL",
      description = "Name the file system.")
  String label = "";

  @Option(
      names = {"-f", "--force"},
      description = "Overwrite a device that is not blank; with --from, once the new one is whole.")
  boolean force;

  @Option(
      names = {"-q", "--quiet"},
      description = "Print nothing on success.")
  boolean quiet;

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

  @Option(names = "--key-file", paramLabel = "FILE", description = VolumeOptions.KEY_FILE)
  @Nullable Path keyFile;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Option(
      names = "--block-size",
      paramLabel = "SIZE",
      converter = Sizes.class,
      description = "For a URL: a power of two from 4K to 1M. Default: 64K.")
  @Nullable Long blockBytes;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(paramLabel = "DEVICE", description = Target.DEVICE_OR_URL)
  Target target = Target.NONE;

  @Override
  public int run(Context context) {
    if (target.isUrl()) {
      return formatShared(context);
    } else if (blockBytes != null || !tls.isEmpty()) {
      throw new TypeConversionException("--block-size and the TLS options need a cluster's URL");
    }
    return formatDevice(context, target.path());
  }

  private int formatShared(Context context) {
    Target.refuse("--size", sizeBytes != null);
    Target.refuse("--force", force);
    Target.refuse("--compress", compress);
    Target.refuse("--encrypt", encrypt);
    Target.refuse("--key-file", keyFile != null);
    int block = checkedBlockBytes();
    Cluster cluster = tls.cluster(target.text());
    ImportSource source = from == null ? null : source(context, from);
    SharedAdmin.format(cluster, block, label, context.owner());
    if (source != null) {
      Import request = new Import(VolumeChoice.DEFAULT, settings(context), /* grow= */ false);
      try {
        source.send(
            /* verifyFirst= */ true,
            (streams, events) -> SharedFiles.run(cluster, request, events, streams));
      } catch (FxfsException e) {
        throw new FxfsException(
            e.code(), e.getMessage() + "; it holds only a part, which 'fxfs import' completes", e);
      }
    }
    if (json) {
      context.terminal().json(new SharedResult(cluster.url(), block, label));
    } else if (!quiet) {
      context.terminal().line("formatted " + cluster.url() + ", blocks of " + Sizes.format(block));
    }
    return source == null ? DONE : FileOptions.statusOf(source.problems());
  }

  private int checkedBlockBytes() {
    long bytes = blockBytes == null ? SharedFileSystem.DEFAULT_BLOCK_BYTES : blockBytes;
    if (bytes < 4096 || bytes > 1 << 20 || Long.bitCount(bytes) != 1) {
      throw new TypeConversionException("--block-size is a power of two from 4K to 1M");
    }
    return (int) bytes;
  }

  private int formatDevice(Context context, Path device) {
    context.router().requireUnmounted(device);
    OptionalLong size = sizeBytes == null ? OptionalLong.empty() : OptionalLong.of(sizeBytes);
    ImportSource source = from == null ? null : source(context, from);
    byte[] passphrase = context.passphrases().forNewVolume(encrypt, keyFile);
    long deviceBytes;
    if (source == null) {
      deviceBytes =
          new Format(device, size, label, force, context.owner(), compress, passphrase).run();
    } else {
      try (DeviceDraft draft = DeviceDraft.of(device, size, force, context.scratch())) {
        Signals.cleaningUp(draft::close, () -> build(context, draft, size, source, passphrase));
        deviceBytes = draft.deviceBytes();
      }
    }
    if (json) {
      context.terminal().json(new Result(device.toString(), deviceBytes, label));
    } else if (!quiet) {
      context.terminal().line("formatted " + device + ", " + Sizes.format(deviceBytes));
    }
    return source == null ? DONE : FileOptions.statusOf(source.problems());
  }

  private ImportSource source(Context context, Path path) {
    ImportSource.checkApart(path, keyFile);
    ImportSource source = new ImportSource(context, target, path, new Excludes(List.of()));
    source.checkStart();
    return source;
  }

  private static VolumeSink.Settings settings(Context context) {
    return new VolumeSink.Settings(
        new byte[] {'/'},
        /* compare= */ true,
        /* delete= */ false,
        List.of(),
        context.owner().uid(),
        context.owner().gid());
  }

  /** A tenth to spare, in whole MiB. If that turns out too little, the image grows. */
  private static long sizeFor(long contentBytes) {
    return (Engine.MIN_DEVICE_BYTES + contentBytes + contentBytes / 10) >> 20 << 20;
  }

  private void build(
      Context context,
      DeviceDraft draft,
      OptionalLong size,
      ImportSource source,
      byte @Nullable [] passphrase) {
    draft.directory().ifPresent(source::leaveOut);
    long bytes = draft.sizeFor(size, sizeFor(size.isEmpty() ? source.weigh() : size.getAsLong()));
    Import request =
        new Import(
            new VolumeChoice(null, null, passphrase, null),
            settings(context),
            draft.canGrow(size, bytes));
    try {
      new Format(
              draft.file(),
              OptionalLong.of(bytes),
              label,
              force,
              context.owner(),
              compress,
              passphrase)
          .run();
    } catch (FxfsException e) {
      throw draft.explain(e, "holds no file system");
    }
    try {
      source.send(
          /* verifyFirst= */ draft.directory().isEmpty(),
          (streams, events) -> context.router().run(draft.file(), request, events, streams));
      if (draft.replaces() && !source.wasComplete()) {
        throw new FxfsException(
            ErrorCode.INVALID,
            "only all of a source replaces a file system; format another image to get the rest");
      }
    } catch (FxfsException e) {
      throw draft.explain(e, "holds only a part");
    }
    draft.commit();
  }
}
