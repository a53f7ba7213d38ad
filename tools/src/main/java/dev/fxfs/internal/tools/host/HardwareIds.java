package dev.fxfs.internal.tools.host;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.replica.SourceVolume;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.UUID;
import java.util.stream.Collectors;

/**
 * Identifies a machine by its firmware's UUID and its network cards' addresses. A cloned machine
 * has the same disks and machine id, but not these. Only root can read the UUID.
 */
final class HardwareIds {
  private HardwareIds() {}

  /** Hashes, since the ids are not meant to be shown. Empty where {@code sys} tells nothing. */
  static Set<Long> read(Path sys) {
    List<Path> files = new ArrayList<>(List.of(sys.resolve("class/dmi/id/product_uuid")));
    String[] cards = sys.resolve("class/net").toFile().list();
    for (String name : new TreeSet<>(cards == null ? List.of() : List.of(cards))) {
      Path card = sys.resolve("class/net").resolve(name);
      // Bridges and other virtual cards have no device, and type 0 is an address that is built in.
      if (Files.exists(card.resolve("device"))
          && KernelFiles.read(card.resolve("addr_assign_type")).equals(Optional.of("0"))) {
        files.add(card.resolve("address"));
      }
    }
    return files.stream()
        .flatMap(file -> KernelFiles.read(file).stream())
        .limit(SourceVolume.MAX_HARDWARE_IDS)
        .map(id -> UUID.nameUUIDFromBytes(id.getBytes(UTF_8)).getMostSignificantBits())
        .collect(Collectors.toSet());
  }
}
