package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.mend.BlockAnswer;
import dev.fxfs.internal.store.mend.BlockQuery;
import dev.fxfs.internal.store.mend.BlockSource;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.control.Router;
import dev.fxfs.internal.tools.control.Sockets;
import dev.fxfs.internal.tools.host.ClusterEndpoint;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Location;
import dev.fxfs.internal.tools.host.OpenCopy;
import dev.fxfs.internal.tools.host.User;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The copy that {@code --repair-from} names. It travels as JSON to the process that scrubs.
 *
 * @param location null for a replica in a cluster
 * @param socketBase where that process looks for the mount of a copy that is mounted
 */
record RepairCopy(
    @Nullable Location location, @Nullable ClusterEndpoint cluster, @Nullable Path socketBase) {
  static RepairCopy parse(String text, ClusterOptions tls, Context context) {
    if (ClusterOptions.isCluster(text)) {
      return new RepairCopy(null, tls.cluster(text), null);
    }
    Location location = tls.backup(text);
    Path base = context.pathVariable("FXFS_RUNTIME_DIR");
    return new RepairCopy(
        location.absolute().authorized(context.variables()),
        null,
        base == null ? null : base.toAbsolutePath());
  }

  boolean holdsCredentials() {
    return location != null && location.inS3();
  }

  /** Fails before {@code work} starts if the copy cannot be reached. */
  <R> R use(Host host, Engine engine, Function<BlockSource, R> work) {
    if (cluster != null) {
      host.mounts()
          .live()
          .forEach(mount -> cluster.requireFilesOutside(mount.entry().mountPoint()));
      try (OpenCopy copy = OpenCopy.of(cluster, engine)) {
        return work.apply(copy);
      }
    }
    Location place = Objects.requireNonNull(location);
    if (!place.inS3()) {
      refuseOwn(host, place.path());
      Router router = new Router(new Sockets(socketBase), User.current(), Map.of(), notice -> {});
      if (router.isServed(place.path())) {
        return work.apply(reached(new Served(router, place.path())));
      }
      // A follower may need the device during the scrub.
      if (engine.volumes().all().stream()
          .anyMatch(volume -> host.replications().continuousOf(volume.name()).isPresent())) {
        return work.apply(reached(OpenCopy.onDemand(() -> OpenCopy.whenFree(place))));
      }
    }
    try (OpenCopy copy = OpenCopy.of(place)) {
      return work.apply(copy);
    }
  }

  private static BlockSource reached(BlockSource copy) {
    copy.identities(/* hashSeed= */ 0);
    return copy;
  }

  /** A server that reads a file of its own mount cannot be unmounted or killed. */
  private static void refuseOwn(Host host, Path copy) {
    Path real = Mounts.canonical(copy);
    if (real.toString().equals(host.name())
        || host.mounts().mountPoints().stream().anyMatch(real::startsWith)) {
      throw new FxfsException(
          ErrorCode.INVALID,
          copy + " is, or lies in, the file system that is scrubbed; name a copy elsewhere");
    }
  }

  /** A copy that another process has open. */
  private record Served(Router router, Path path) implements BlockSource {
    @Override
    public Set<Long> identities(long hashSeed) {
      return router.run(path, new ListIdentities(hashSeed));
    }

    @Override
    public BlockAnswer fetch(BlockQuery query) {
      return router.run(path, new FetchBlocks(query));
    }
  }

  record ListIdentities(long hashSeed) implements Request<Set<Long>> {
    @Override
    public Set<Long> run(Host host, Client client) {
      return host.withEngine(engine -> engine.blockSource().identities(hashSeed));
    }
  }

  record FetchBlocks(BlockQuery query) implements Request<BlockAnswer> {
    @Override
    public BlockAnswer run(Host host, Client client) {
      return host.withEngine(engine -> engine.blockSource().fetch(query));
    }
  }
}
