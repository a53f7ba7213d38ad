package dev.fxfs.internal.tests.model;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.Time;
import dev.fxfs.internal.store.volume.Volume;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;

/** Reads the projects of a real volume, for a comparison with the model. */
record ProjectCharges(Volume volume) {
  /** What an inode's own record says. */
  Listing.Project projectOf(long id) {
    long topId = volume.tree().findObject(id).project();
    if (topId == 0) {
      return Listing.Project.NONE;
    }
    ObjectRecord top = volume.tree().findObject(topId);
    if (top == null || top.metadata().links() == 0) {
      return Listing.Project.REMOVED;
    }
    Time birth = top.metadata().birth();
    return new Listing.Project(
        new Timestamp(birth.seconds(), birth.nanos()).toString(),
        volume.quotas().limitOf(QuotaScope.project(topId)));
  }

  /** Fails unless each project is charged what {@code stat} shows for the model's members of it. */
  void verify(Listing model, Function<String, Inode> stat) {
    Map<String, Listing.Line> members = new TreeMap<>(model.lines());
    members.entrySet().removeIf(one -> !one.getKey().equals(one.getValue().firstPath()));
    members.values().removeIf(line -> line.project().limit().isUnlimited());
    if (members.isEmpty()) {
      return;
    }
    Map<QuotaScope, CountAndBytes> due = new HashMap<>();
    Set<Key> graveyard = graveyard();
    for (String path : members.keySet()) {
      Inode inode = stat.apply(path);
      graveyard.remove(new Key.Purge(inode.id()));
      QuotaScope project = QuotaScope.project(volume.tree().findObject(inode.id()).project());
      due.merge(project, new CountAndBytes(1, inode.allocatedBytes()), CountAndBytes::plus);
    }
    // What waits to be deleted or cut is still charged, and the model does not have it.
    if (graveyard.isEmpty()) {
      due.forEach(
          (project, charge) ->
              assertThat(volume.quotas().chargeOf(project)).as("%s", project).isEqualTo(charge));
    }
  }

  private Set<Key> graveyard() {
    Set<Key> keys = new HashSet<>();
    try (Cursor cursor = volume.tree().scan(new Key.Purge(0).encode(), new Key.Trim(-1).encode())) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        keys.add(Key.decode(item.key()));
      }
    }
    return keys;
  }
}
