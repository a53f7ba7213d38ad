package dev.fxfs.internal.store.mend;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.volume.Volumes;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Gathers the evidence for damaged blocks, and asks a copy for them. One thread. */
final class BlockFetcher {
  /** A follower may replace the snapshot that it has in common with the copy during a query. */
  private static final int MAX_ROUNDS = 3;

  /** How many other files are tried for the blocks of one chunk. */
  private static final int MAX_CLONES = 64;

  private final Volumes volumes;
  private final BlockSource copy;
  private final Map<Long, CloneFinder> finders = new HashMap<>();
  private final Map<Long, byte[]> found = new HashMap<>();
  private @Nullable String problem;

  /** Once the copy has failed it is not asked again, since each call might wait as long. */
  private @Nullable FxfsException failure;

  BlockFetcher(Volumes volumes, BlockSource copy) {
    this.volumes = volumes;
    this.copy = copy;
  }

  /** Called with no lock held. */
  BlockAnswer fetch(ChunkCheck check) {
    Relatives relatives = new Relatives(volumes, check.volume().record().hashSeed());
    found.clear();
    problem = null;
    try {
      for (int round = 0; round < MAX_ROUNDS; round++) {
        Set<Long> before = relatives.identities();
        List<WantedBlock> wanted = new ArrayList<>();
        missing(check).forEach(one -> wanted.add(WantedBlock.of(one.extent(), one.index())));
        wanted.forEach(block -> check.version().ifPresent(block.versions()::add));
        ask(relatives, check.part(), check.objectId(), wanted);
        askForClones(relatives, check);
        if (missing(check).isEmpty() || before.equals(relatives.identities())) {
          break;
        }
        finders.clear();
      }
    } catch (FxfsException e) {
      problem = e.getMessage();
    }
    return new BlockAnswer(Map.copyOf(found), problem);
  }

  private List<ChunkCheck.Damaged> missing(ChunkCheck check) {
    return check.damaged().stream().filter(one -> !found.containsKey(one.deviceBlock())).toList();
  }

  private void askForClones(Relatives relatives, ChunkCheck check) {
    Map<Long, List<WantedBlock>> byFile = new LinkedHashMap<>();
    for (ChunkCheck.Damaged one : missing(check)) {
      if (volumes.counts().isUnshared(one.block().deviceRange())) {
        continue;
      }
      CloneFinder finder =
          finders.computeIfAbsent(
              relatives.hashSeed(),
              seed -> new CloneFinder(relatives, call(() -> copy.identities(seed))));
      WantedBlock own = WantedBlock.of(one.extent(), one.index());
      finder.placesOf(check, one.deviceBlock()).stream()
          .limit(MAX_CLONES)
          .forEach(
              place -> {
                WantedBlock there =
                    WantedBlock.of(
                        place.extent(), (int) (one.deviceBlock() - place.extent().deviceBlock()));
                if (Objects.equals(there.checksum(), own.checksum())
                    && Arrays.equals(there.tag(), own.tag())) {
                  byFile.computeIfAbsent(place.objectId(), id -> new ArrayList<>()).add(there);
                }
              });
    }
    for (long objectId : byFile.keySet().stream().limit(MAX_CLONES).toList()) {
      List<WantedBlock> wanted = new ArrayList<>(Objects.requireNonNull(byFile.get(objectId)));
      wanted.removeIf(block -> found.containsKey(block.deviceBlock()));
      if (!wanted.isEmpty()) {
        addOwnVersion(check, objectId, wanted);
        ask(relatives, check.part(), objectId, wanted);
      }
    }
  }

  /** For a clone, in the state that was checked. */
  private void addOwnVersion(ChunkCheck check, long objectId, List<WantedBlock> wanted) {
    check
        .volume()
        .transactions()
        .run(
            transaction -> {
              transaction.lock(check.tree(), objectId, false);
              StoredFile file = new TreeFile(check.tree(), objectId, volumes.dataBlocks());
              wanted.stream()
                  .filter(block -> has(file, block))
                  .forEach(block -> file.version().ifPresent(block.versions()::add));
            });
  }

  private void ask(Relatives relatives, int part, long objectId, List<WantedBlock> wanted) {
    addSnapshots(relatives, part, objectId, wanted);
    BlockAnswer answer =
        call(() -> copy.fetch(new BlockQuery(relatives.hashSeed(), part, objectId, wanted)));
    for (WantedBlock block : wanted) {
      byte[] bytes = answer.blocks().get(block.deviceBlock());
      if (bytes != null && block.fits(bytes)) {
        found.put(block.deviceBlock(), bytes);
      }
    }
    problem = answer.problem() == null ? problem : answer.problem();
  }

  /**
   * Adds the snapshots that have each block. A version that a snapshot has with another block is no
   * evidence: a page from the kernel's cache can arrive without changing the times.
   */
  private static void addSnapshots(
      Relatives relatives, int part, long objectId, List<WantedBlock> wanted) {
    IdentityHashMap<WantedBlock, Set<Long>> ambiguous = new IdentityHashMap<>();
    for (ReplicationSnapshot snapshot : relatives.snapshots()) {
      Consumer<StoredFile> add =
          file -> {
            OptionalLong version = file.version();
            for (WantedBlock block : wanted) {
              if (has(file, block)) {
                block.snapshots().add(snapshot.identity());
                version.ifPresent(block.versions()::add);
              } else if (version.isPresent()) {
                ambiguous.computeIfAbsent(block, any -> new HashSet<>()).add(version.getAsLong());
              }
            }
          };
      try {
        relatives.read(snapshot, part, objectId, add);
      } catch (FxfsException damagedRecords) {
        // The other snapshots may still give evidence, and a scrub reports this one.
      }
    }
    ambiguous.forEach((block, versions) -> block.versions().removeAll(versions));
  }

  private static boolean has(StoredFile file, WantedBlock wanted) {
    Extent block = wanted.placeIn(file);
    return block != null && block.deviceBlock() == wanted.deviceBlock();
  }

  private <T> T call(Supplier<T> request) {
    if (failure != null) {
      throw failure;
    }
    try {
      return request.get();
    } catch (FxfsException e) {
      failure = e;
      throw e;
    }
  }
}
