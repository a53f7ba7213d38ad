package dev.fxfs.internal.tests.model;

import static dev.fxfs.internal.tests.model.Model.require;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import java.util.List;
import java.util.Set;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;

/** What an administrator does to the volume: snapshots, limits and passphrases. */
public final class VolumeOperations {
  private VolumeOperations() {}

  static Arbitrary<String> snapshotNames() {
    return Arbitraries.of("s", "s", "t");
  }

  /** Each is durable when it returns. */
  interface Administration extends Operation {
    @Override
    default boolean acknowledges() {
      return true;
    }
  }

  /** Takes a snapshot, which is compared with its model from then on. */
  public record Snapshot(String name) implements Administration {
    @Override
    public Object onModel(Model model) {
      require(!model.snapshots.containsKey(name), ErrorCode.EXISTS);
      model.snapshots.put(name, model.frozen());
      return snapshotsChanged(model);
    }

    @Override
    public Object onReal(Client client) {
      client.fixture().engine().snapshotAdmin().create(client.fixture().volumeName(), name);
      return DONE;
    }
  }

  /** Deletes a snapshot, unless the fork was made from it. */
  public record DeleteSnapshot(String name) implements Administration {
    @Override
    public Object onModel(Model model) {
      require(model.snapshots.remove(name) != null, ErrorCode.NOT_FOUND);
      require(!name.equals(model.facts.get(Fixture.ORIGIN)), ErrorCode.BUSY);
      return snapshotsChanged(model);
    }

    @Override
    public Object onReal(Client client) {
      client.fixture().engine().snapshotAdmin().delete(client.fixture().volumeName(), name);
      return DONE;
    }

    @Override
    public boolean needsSpace() {
      return false;
    }
  }

  /** Goes back to a snapshot, with files still open. */
  public record Rollback(String name, boolean deleteNewer) implements Administration {
    static Arbitrary<Rollback> any() {
      return Combinators.combine(snapshotNames(), Arbitraries.of(false, true)).as(Rollback::new);
    }

    @Override
    public Object onModel(Model model) {
      List<String> names = List.copyOf(model.snapshots.keySet());
      require(names.contains(name), ErrorCode.NOT_FOUND);
      List<String> newer = names.subList(names.indexOf(name) + 1, names.size());
      require(deleteNewer || newer.isEmpty(), ErrorCode.NOT_EMPTY);
      require(!newer.contains((String) model.facts.get(Fixture.ORIGIN)), ErrorCode.BUSY);
      newer.forEach(model.snapshots::remove);
      model.become(model.snapshots.get(name));
      return snapshotsChanged(model);
    }

    @Override
    public Object onReal(Client client) {
      client.fixture().rollBack(name, deleteNewer);
      client.starts.keySet().retainAll(Set.of(""));
      return DONE;
    }
  }

  /**
   * Sets the volume's limit. From then on there are charges for fsck to check. A volume that
   * compresses also changes between LZ4 and zstd, and so comes to hold both.
   */
  public record SetLimit(Limit limit) implements Administration {
    static Arbitrary<SetLimit> any() {
      return Arbitraries.of(new Limit(1L << 40, Limit.NONE), new Limit(Limit.NONE, 1 << 20))
          .map(SetLimit::new);
    }

    @Override
    public Object onModel(Model model) {
      model.facts.put(Fixture.LIMIT, limit);
      return DONE;
    }

    @Override
    public Object onReal(Client client) {
      Fixture fixture = client.fixture();
      Compression other = fixture.compression().usesZstd() ? Compression.LZ4 : Compression.ZSTD;
      Compression next = fixture.compresses() ? other : Compression.NONE;
      fixture.engine().volumeAdmin().set(fixture.volumeName(), next, limit);
      return DONE;
    }
  }

  /** Wraps the key of an encrypted volume afresh. A crash must leave one of the two whole. */
  public record Rekey() implements Administration {
    @Override
    public boolean acknowledges() {
      return false;
    }

    @Override
    public Object onModel(Model model) {
      return DONE;
    }

    @Override
    public Object onReal(Client client) {
      client.fixture().rekeyIfEncrypted();
      return DONE;
    }
  }

  static Object snapshotsChanged(Model model) {
    model.facts.put(Fixture.SNAPSHOTS, List.copyOf(model.snapshots.keySet()));
    return Operation.DONE;
  }
}
