package dev.fxfs.internal.tools.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.archive.TargetFiles;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.replica.ReplicaDeletion;
import dev.fxfs.internal.s3.client.ObjectStorage;
import dev.fxfs.internal.s3.client.S3Credentials;
import dev.fxfs.internal.s3.client.S3Storage;
import dev.fxfs.internal.s3.client.S3Url;
import dev.fxfs.internal.s3.device.DeviceDeletion;
import dev.fxfs.internal.shared.SharedDeletion;
import dev.fxfs.internal.shared.StorageConnector;
import dev.fxfs.internal.tools.host.ClusterEndpoint;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.List;
import java.util.Objects;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Delete a shared file system, a replica in a cluster or a backup in S3.",
      "It asks first, and refuses what is mounted. If it is interrupted, run it again."
    },
    footer = {"%nExample:", "  fxfs destroy etcd://10.0.0.1/scratch"})
final class DestroyCommand implements Subcommand {
  @Option(
      names = {"-y", "--yes"},
      description = "Do not ask.")
  boolean yes;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(
      paramLabel = "URL",
      description = "tikv://HOST:PORT/NAME, etcd://HOST:PORT/NAME or s3://BUCKET/NAME.")
  String url = "";

  @Override
  public int run(Context context) {
    if (ClusterOptions.isCluster(url)) {
      deleteInCluster(context, tls.cluster(url));
    } else if (S3Url.isS3(url)) {
      deleteBackup(context, S3Url.parse(tls.backup(url).text()));
    } else {
      throw new TypeConversionException(
          "this takes a tikv://, etcd:// or s3:// URL, and no device");
    }
    return DONE;
  }

  private void deleteInCluster(Context context, ClusterEndpoint cluster) {
    List<Mounts.Entry> mounts = TargetFiles.mountsOf(cluster.address());
    if (!mounts.isEmpty()) {
      // A read-only mount without open files has no lease, so only this finds it.
      throw new FxfsException(
          ErrorCode.BUSY,
          cluster.url()
              + ": it is mounted on "
              + Printable.line(mounts.get(0).mountPoint())
              + "; unmount it first");
    }
    String name = cluster.address().name();
    try (KvStore store = cluster.open()) {
      if (ReplicaDeletion.isReplica(store)) {
        delete(context, "the replica " + cluster.url(), name, () -> ReplicaDeletion.delete(store));
        return;
      }
      SharedDeletion.Found found = SharedDeletion.inspect(store);
      String objects = found.storage() == null ? "" : ", with its objects in " + found.storage();
      delete(
          context,
          "the shared file system " + cluster.url() + objects,
          name,
          () -> SharedDeletion.delete(store, found.uuid(), StorageConnector.ofProcess()));
    }
  }

  private void deleteBackup(Context context, S3Url backup) {
    ObjectStorage storage = new S3Storage(backup, S3Credentials.from(context.variables()));
    DeviceDeletion.requireDeletable(storage);
    delete(context, "the backup " + backup, backup.name(), () -> DeviceDeletion.delete(storage));
  }

  private void delete(Context context, String what, String name, Runnable deletion) {
    if (!yes) {
      if (!Tty.isTerminal(0)) {
        throw new FxfsException(
            ErrorCode.INVALID, "there is no terminal to ask on; give --yes to delete " + what);
      }
      context.terminal().message("this deletes " + what + " for good. To go on, type " + name);
      if (!name.equals(answer(context).strip())) {
        throw new FxfsException(ErrorCode.INVALID, "that is not its name; nothing was deleted");
      }
    }
    deletion.run();
    context.terminal().line("deleted " + what);
  }

  private static String answer(Context context) {
    try {
      BufferedReader in = new BufferedReader(new InputStreamReader(context.standard().in(), UTF_8));
      return Objects.requireNonNullElse(in.readLine(), "");
    } catch (IOException e) {
      throw Messages.cannot("read the answer", e);
    }
  }
}
