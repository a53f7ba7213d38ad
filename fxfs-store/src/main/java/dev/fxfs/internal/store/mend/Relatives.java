package dev.fxfs.internal.store.mend;

import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.Volumes;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Collectors;

/** The volumes that have one seed, which are a volume and those made from its snapshots. */
record Relatives(Volumes volumes, long hashSeed) {
  List<Volume> all() {
    return volumes.all().stream().filter(volume -> volume.record().hashSeed() == hashSeed).toList();
  }

  /** Their snapshots, hidden ones too, newest first. */
  List<ReplicationSnapshot> snapshots() {
    List<ReplicationSnapshot> snapshots = new ArrayList<>();
    all().forEach(volume -> snapshots.addAll(ReplicationSnapshot.allOf(volumes, volume)));
    Collections.reverse(snapshots);
    return snapshots;
  }

  Set<Long> identities() {
    return snapshots().stream().map(ReplicationSnapshot::identity).collect(Collectors.toSet());
  }

  /** Passes a file of a snapshot to {@code reader}, unless the snapshot has been deleted. */
  void read(ReplicationSnapshot snapshot, int part, long objectId, Consumer<StoredFile> reader) {
    snapshot.readTree(
        part, tree -> reader.accept(new TreeFile(tree, objectId, volumes.dataBlocks())));
  }
}
