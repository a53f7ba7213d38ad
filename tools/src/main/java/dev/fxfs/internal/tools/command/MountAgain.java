package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.tools.host.Cluster;
import dev.fxfs.internal.tools.host.Discarding;
import dev.fxfs.internal.tools.host.Driver;
import dev.fxfs.internal.tools.host.Following;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.MountOptions;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Mounts a further volume or snapshot on a real path, and returns true once it is usable. The rest
 * is as in {@link MountOptions}.
 *
 * @param namespace the asker's mount namespace
 */
public record MountAgain(
    Path directory,
    String namespace,
    byte @Nullable [] passphrase,
    String volume,
    @Nullable String snapshot,
    Driver driver,
    boolean readOnly,
    boolean allowOther,
    Discarding discarding,
    boolean writebackCache,
    List<String> genericFlags,
    @Nullable Cluster replica)
    implements Request<Boolean> {

  public static MountAgain of(Path directory, MountOptions options, byte @Nullable [] passphrase) {
    return new MountAgain(
        directory,
        ownNamespace(),
        passphrase,
        options.volume(),
        options.snapshot(),
        options.driver(),
        options.readOnly(),
        options.allowOther(),
        options.discarding(),
        options.writebackCache(),
        options.genericFlags(),
        options.replica());
  }

  @Override
  public Class<Boolean> resultType() {
    return Boolean.class;
  }

  @Override
  public boolean writes() {
    return false;
  }

  @Override
  public Boolean run(Host host, Consumer<Event> events) {
    if (!namespace.equals(ownNamespace())) {
      throw new FxfsException(
          ErrorCode.BUSY,
          host.path()
              + " is in use: it was mounted in another mount namespace; mount more of it there");
    }
    host.mounter()
        .mount(
            directory,
            new MountOptions(
                volume,
                snapshot,
                driver,
                readOnly,
                allowOther,
                discarding,
                writebackCache,
                genericFlags,
                replica,
                Options.defaults()),
            passphrase);
    if (replica != null) {
      host.replications()
          .following(volume)
          .flatMap(Following::awaitFirstProblem)
          .map(Event.Warned::new)
          .ifPresent(events);
    }
    return true;
  }

  private static String ownNamespace() {
    try {
      return Files.readSymbolicLink(Path.of("/proc/self/ns/mnt")).toString();
    } catch (IOException kernelHasNoNamespaces) {
      return "";
    }
  }
}
