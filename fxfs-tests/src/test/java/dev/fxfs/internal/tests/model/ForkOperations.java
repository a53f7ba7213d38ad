package dev.fxfs.internal.tests.model;

import static dev.fxfs.internal.tests.model.Model.require;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.tests.model.VolumeOperations.Administration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;

/**
 * The fork is a second volume, which is made from a snapshot and may take the first one's place.
 */
public final class ForkOperations {
  private ForkOperations() {}

  /** Makes the fork, which must keep what the snapshot holds. */
  public record Fork(String snapshot) implements Administration {
    @Override
    public Object onModel(Model model) {
      require(model.facts.put(Fixture.ORIGIN, snapshot).equals(""), ErrorCode.EXISTS);
      require(model.snapshots.containsKey(snapshot), ErrorCode.NOT_FOUND);
      model.fork = model.snapshots.get(snapshot);
      return DONE;
    }

    @Override
    public Object onReal(Client client) {
      Fixture fixture = client.fixture();
      VolumeRecord record = fixture.engine().volume(fixture.volumeName()).record();
      fixture
          .engine()
          .volumeAdmin()
          .createFrom(record.name(), snapshot, Fixture.FORK, record.compression(), Limit.UNLIMITED);
      return DONE;
    }
  }

  /** Deletes the fork's oldest snapshot, or the fork if it has none. */
  public record DeleteFork() implements Administration {
    @Override
    public Object onModel(Model model) {
      require(model.fork != null, ErrorCode.NOT_FOUND);
      if (model.forkSnapshots.isEmpty()) {
        model.fork = null;
        model.facts.put(Fixture.ORIGIN, "");
        model.facts.put(Fixture.PROMOTED, false);
        model.facts.put(Fixture.FORK_LIMIT, Limit.UNLIMITED);
      } else {
        model.forkSnapshots.remove(model.forkSnapshots.keySet().iterator().next());
      }
      return snapshotsChanged(model);
    }

    @Override
    public Object onReal(Client client) {
      Engine engine = client.fixture().engine();
      List<String> snapshots = client.fixture().snapshotNamesOf(Fixture.FORK);
      if (snapshots.isEmpty()) {
        engine.volumeAdmin().delete(Fixture.FORK);
      } else {
        engine.snapshotAdmin().delete(Fixture.FORK, snapshots.get(0));
      }
      return DONE;
    }
  }

  /** Closes all files, and exchanges the volume with the fork. */
  public record Promote() implements Administration {
    @Override
    public Object onModel(Model model) {
      require(model.fork != null, ErrorCode.NOT_FOUND);
      List<String> names = List.copyOf(model.snapshots.keySet());
      Map<String, Model> later = new LinkedHashMap<>();
      for (String name :
          names.subList(
              names.indexOf((String) model.facts.get(Fixture.ORIGIN)) + 1, names.size())) {
        later.put(name, model.snapshots.remove(name));
      }
      model.snapshots.putAll(model.forkSnapshots);
      model.forkSnapshots.clear();
      model.forkSnapshots.putAll(later);
      Model demoted = model.frozen();
      model.become(model.fork);
      model.fork = demoted;
      model.facts.put(
          Fixture.LIMIT, model.facts.put(Fixture.FORK_LIMIT, model.facts.get(Fixture.LIMIT)));
      model.facts.put(Fixture.PROMOTED, model.facts.get(Fixture.PROMOTED).equals(false));
      return snapshotsChanged(model);
    }

    @Override
    public Object onReal(Client client) {
      client.fixture().promoteFork();
      client.starts.keySet().retainAll(Set.of(""));
      return DONE;
    }
  }

  /** Promotes a fork, and after some changes the first volume, which has then dropped extents. */
  public record Promotions(String origin, List<Action> changes, boolean snapshots)
      implements Action {
    static Arbitrary<Promotions> any() {
      return Combinators.combine(
              VolumeOperations.snapshotNames(),
              Arbitraries.<Action>oneOf(
                      Routines.Put.any(), Routines.Clone.any(), BlobOperations.Put.any())
                  .list()
                  .ofSize(2),
              Arbitraries.of(false, true))
          .as(Promotions::new);
    }

    @Override
    public List<Operation> operations() {
      List<Action> steps = new ArrayList<>(changes);
      steps.addAll(
          List.of(new VolumeOperations.Snapshot(origin), new Fork(origin), changes.get(0)));
      if (snapshots) {
        steps.add(new VolumeOperations.Snapshot("t"));
      }
      steps.addAll(List.of(changes.get(1), new Promote(), changes.get(0), new Promote()));
      return Action.flatten(steps);
    }
  }

  private static Object snapshotsChanged(Model model) {
    model.facts.put(Fixture.FORK_SNAPSHOTS, List.copyOf(model.forkSnapshots.keySet()));
    return VolumeOperations.snapshotsChanged(model);
  }
}
