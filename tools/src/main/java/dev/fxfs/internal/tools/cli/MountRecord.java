package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.linux.MountPlace;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.tools.host.ClusterEndpoint;
import dev.fxfs.internal.tools.host.DeviceNode;
import dev.fxfs.internal.tools.host.ReplicaAddress;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * What it takes to make a device's mount again after its server has died. It lies among the user's
 * sockets, under the mount's device number, until another mount gets that number.
 *
 * @param deviceKey tells the device from another that has since taken its name
 * @param keyFile null if the passphrase was typed or piped, or none is needed
 * @param optionLists as they follow {@code -o}, which every later version can read too
 */
record MountRecord(String deviceKey, @Nullable Path keyFile, List<String> optionLists) {
  /** {@code replica} has its device and the TLS files by their absolute paths. */
  static MountRecord of(
      Path device, @Nullable Path keyFile, List<String> given, @Nullable ReplicaAddress replica) {
    List<String> lists = new ArrayList<>(given);
    ClusterEndpoint cluster = replica == null ? null : replica.cluster();
    if (cluster != null) {
      Optional.ofNullable(cluster.ca()).ifPresent(file -> lists.add("ca=\"" + file + "\""));
      Optional.ofNullable(cluster.certificate())
          .ifPresent(file -> lists.add("cert=\"" + file + "\""));
      Optional.ofNullable(cluster.key()).ifPresent(file -> lists.add("cert_key=\"" + file + "\""));
    } else if (replica != null) {
      lists.add("replicate=\"" + replica.backup() + "\"");
    }
    return new MountRecord(keyOf(device), keyFile == null ? null : lasting(keyFile), lists);
  }

  /** Only a regular file can be read a second time. */
  private static @Nullable Path lasting(Path file) {
    try {
      return !file.toString().equals("-") && Files.isRegularFile(file) ? file.toRealPath() : null;
    } catch (IOException removedMeanwhile) {
      return null;
    }
  }

  static String keyOf(Path device) {
    return DeviceNode.of(device).map(DeviceNode::key).orElse("");
  }

  private static Path file(Path sockets, Mounts.Entry mount) {
    return sockets.resolve(".mount-" + mount.deviceNumber());
  }

  /** Saves it for the mount on a directory, unless that is a second place of an earlier mount. */
  void save(Path sockets, Path directory) {
    Optional<Mounts.Entry> mount = Mounts.find(directory);
    if (mount.isPresent() && MountPlace.of(mount.get()).size() == 1) {
      List<String> fields = new ArrayList<>(List.of(deviceKey, Objects.toString(keyFile, "")));
      fields.addAll(optionLists);
      try {
        Files.writeString(file(sockets, mount.get()), String.join("\0", fields));
      } catch (IOException e) {
        LoggerFactory.getLogger("fxfs")
            .warn("the mount will not come back if its server dies: {}", Messages.describe(e));
      }
    }
  }

  /** Refuses a device that is no longer the one that was mounted. */
  static MountRecord load(Path sockets, Mounts.Entry mount) {
    List<String> fields;
    try {
      fields = List.of(Files.readString(file(sockets, mount)).split("\0", -1));
    } catch (IOException e) {
      throw Messages.cannot("read its options", e);
    }
    if (fields.size() < 2 || !fields.get(0).equals(keyOf(Path.of(mount.source())))) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND, mount.source() + " has been removed or replaced");
    }
    Path keyFile = fields.get(1).isEmpty() ? null : Path.of(fields.get(1));
    return new MountRecord(fields.get(0), keyFile, fields.subList(2, fields.size()));
  }
}
