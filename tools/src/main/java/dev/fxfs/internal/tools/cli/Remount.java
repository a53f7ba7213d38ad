package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.MountChanges;
import dev.fxfs.internal.fuse.linux.MountPlace;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.posix.AccessTimePolicy;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.DiscardMode;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Mount;
import dev.fxfs.internal.tools.host.MountOptions;
import dev.fxfs.internal.tools.host.SharedMount;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.IntSupplier;

/** {@code mount -o remount}: the server prepares, the kernel switches, and the server follows. */
final class Remount {
  /** mount(8) passes these on from the mount table. */
  private static final Set<String> OF_THE_KERNEL =
      Set.of("remount", "user_id", "group_id", "default_permissions", "max_read", "blksize");

  private Remount() {}

  static boolean isAsked(List<String> optionLists) {
    return optionLists.stream().anyMatch(list -> MountOptionList.split(list).contains("remount"));
  }

  /** Checks the options, which mount(8) has merged with the present ones, and returns the work. */
  static IntSupplier prepare(
      Context context, Path directory, List<String> optionLists, boolean sloppy) {
    Mounts.Entry mount =
        Mounts.find(directory)
            .orElseThrow(
                () -> new FxfsException(ErrorCode.INVALID, "no Fxfs is mounted on " + directory));
    List<String> given =
        optionLists.stream()
            .flatMap(list -> MountOptionList.split(list).stream())
            .filter(option -> !OF_THE_KERNEL.contains(option.split("=", 2)[0]))
            .toList();
    boolean shared = SharedMount.urlOn(directory).isPresent();
    ClusterOptions tls = new ClusterOptions();
    MountOptions options =
        shared
            ? MountOptionParser.parseShared(mount.source(), given, context.user(), sloppy, tls)
                .options()
            : MountOptionParser.parse(given, context.user(), sloppy, tls).options();
    List<String> flags = new ArrayList<>(options.genericFlags());
    flags.add(options.writes() ? "rw" : "ro");
    return () -> {
      if (!context.user().isRoot()) {
        throw new FxfsException(ErrorCode.NOT_PERMITTED, "only root can remount");
      } else if (shared) {
        remountShared(mount, options, flags);
      } else {
        if (!context.router().run(directory, new Prepare(mount.deviceNumber(), options))) {
          context
              .terminal()
              .message("warning: a remount changes only ro, nosuid, nodev and noexec");
        }
        MountChanges.remount(mount.mountPoint(), flags);
        context.router().run(directory, new Follow());
      }
      return Subcommand.DONE;
    };
  }

  /** Its server takes no commands, and every call that has returned is durable. */
  private static void remountShared(Mounts.Entry mount, MountOptions options, List<String> flags) {
    if (options.writes() && MountPlace.of(mount).stream().anyMatch(MountPlace::readOnly)) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED,
          "a shared file system cannot be remounted writable; unmount, and mount again");
    }
    MountChanges.remount(mount.mountPoint(), flags);
  }

  /** Returns false if the options ask for a change that a remount does not make. */
  record Prepare(String mountNumber, MountOptions options) implements Request<Boolean> {
    @Override
    public Boolean run(Host host, Client client) {
      Mount mount =
          host.mounts()
              .withNumber(mountNumber)
              .orElseThrow(() -> new FxfsException(ErrorCode.INVALID, "it has been unmounted"));
      host.remounts().prepare(mount, !options.writes());
      MountOptions old = mount.options();
      boolean noAccessTimes = AccessTimePolicy.of(options.genericFlags()) == AccessTimePolicy.NEVER;
      return noAccessTimes == (AccessTimePolicy.of(old.genericFlags()) == AccessTimePolicy.NEVER)
          && (!options.tunesEngine()
              || (Objects.equals(options.commitMillis(), old.commitMillis())
                  && Objects.equals(options.cacheBytes(), old.cacheBytes())))
          && (options.discardMode() == DiscardMode.DEFAULT
              || options.discardMode() == old.discardMode())
          && (options.replica() == null || old.replica() != null)
          && (!options.writebackCache() || old.writebackCache());
    }
  }

  /** Returns true once the server agrees with the kernel, and all is durable. */
  record Follow() implements Request<Boolean> {
    @Override
    public Boolean run(Host host, Client client) {
      host.remounts().follow();
      return host.withEngine(
          engine -> {
            engine.sync();
            return true;
          });
    }
  }
}
