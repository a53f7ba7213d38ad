package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.TargetFiles;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.CheckProgress;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.FileRequest;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Location;
import dev.fxfs.internal.tools.host.Medium;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.nio.file.Path;
import java.util.Locale;
import java.util.function.Function;
import java.util.function.IntSupplier;
import picocli.CommandLine.TypeConversionException;

/** A backup in S3, which the command opens as it does a device that is not mounted. */
record ObjectBackend(Context context, Location location, ClusterOptions tls)
    implements TargetBackend {
  ObjectBackend {
    if (!tls.isEmpty()) {
      throw new TypeConversionException("the TLS options need a cluster's URL");
    }
  }

  @Override
  public Formatted format(MkfsCommand options) {
    throw new TypeConversionException("a backup in S3 is made by 'fxfs replicate'");
  }

  @Override
  public IntSupplier prepareMount(MountCommand options, boolean sloppy) {
    throw notMountable();
  }

  @Override
  public void unmount() {
    throw notMountable();
  }

  private static TypeConversionException notMountable() {
    return new TypeConversionException(
        "a backup in S3 cannot be mounted; 'fxfs ls', 'cat', 'export' and 'restore' read it");
  }

  @Override
  public InfoCommand.Description describe() {
    return context.router().run(location, new InfoCommand.Describe());
  }

  @Override
  public void requireCheckable(boolean repair) {
    if (repair) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED,
          "a backup in S3 is not repaired in place; 'fxfs restore --keep-going' rescues it");
    }
  }

  @Override
  public String replayJournal() {
    Host.open(location.authorized(context.variables()), /* readOnly= */ false).close();
    return "journal replayed";
  }

  @Override
  public Report check(boolean data, boolean repair) {
    try (Medium medium = location.authorized(context.variables()).open(/* readOnly= */ true)) {
      CheckProgress progress =
          (stage, done, total) -> {
            medium.checkHealthy();
            context.terminal().progress(stage.name().toLowerCase(Locale.ROOT), done, total);
          };
      try {
        return Fsck.check(
            medium.device(), Fsck.Options.defaults().withData(data).withProgress(progress));
      } finally {
        medium.checkHealthy();
      }
    }
  }

  @Override
  public <R> R runOnFiles(
      VolumeOptions volume, Function<VolumeChoice, FileRequest<R>> request, Client client) {
    return volume.run(context, location, request::apply, client);
  }

  @Override
  public boolean canGrow() {
    return false;
  }

  @Override
  public TargetFiles ownFiles() {
    return new TargetFiles();
  }

  @Override
  public boolean isDevice(Path other) {
    return false;
  }
}
