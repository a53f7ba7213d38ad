package dev.fxfs.internal.tests.model;

import static dev.fxfs.internal.tests.model.Model.require;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.admin.RetentionPolicy;
import dev.fxfs.internal.backup.Receiver;
import dev.fxfs.internal.backup.StreamReader;
import dev.fxfs.internal.backup.StreamWriter;
import dev.fxfs.internal.backup.TransferHeader;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.portable.LoadProgress;
import dev.fxfs.internal.store.portable.PortableRecord;
import dev.fxfs.internal.store.portable.RecordReader;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.store.portable.VolumeLoader;
import dev.fxfs.internal.tests.model.VolumeOperations.Administration;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;

/** Sends the volume's snapshots to a second volume of the same device, and prunes them there. */
public final class BackupOperations {
  /** Its snapshots are named by a second that rises, so that they can be pruned. */
  static final String COPY = "copy";

  private static final DateTimeFormatter NAME =
      DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH-mm-ss'Z'", Locale.ROOT).withZone(ZoneOffset.UTC);

  private BackupOperations() {}

  /** Sends a snapshot as a stream: whole, or as the changes from one that both volumes have. */
  public record Receive(String snapshot, boolean incremental) implements Administration {
    @Override
    public Object onModel(Model model) {
      Model frozen = model.snapshots.get(snapshot);
      require(frozen != null, ErrorCode.NOT_FOUND);
      require(!model.copies.containsValue(frozen), ErrorCode.EXISTS);
      model.copies.put(NAME.format(nextTime(List.copyOf(model.copies.keySet()))), frozen);
      return copiesChanged(model);
    }

    @Override
    public Object onReal(Client client) {
      require(new Transfer(client.fixture(), snapshot, incremental).finish(), ErrorCode.EXISTS);
      return DONE;
    }
  }

  /** The same transfer, cut before its end. It leaves a draft, which no model shows. */
  public record CutTransfer(Receive receive) implements Administration {
    @Override
    public Object onModel(Model model) {
      require(model.snapshots.containsKey(receive.snapshot), ErrorCode.NOT_FOUND);
      return DONE;
    }

    @Override
    public Object onReal(Client client) {
      new Transfer(client.fixture(), receive.snapshot, receive.incremental).cut();
      return DONE;
    }

    @Override
    public boolean acknowledges() {
      return false;
    }
  }

  /** Keeps all of the copy's snapshots but the oldest, and at least one. */
  public record Prune() implements Administration {
    @Override
    public Object onModel(Model model) {
      require(model.copies.size() > 1, ErrorCode.INVALID);
      model.copies.remove(model.copies.keySet().iterator().next());
      return copiesChanged(model);
    }

    @Override
    public Object onReal(Client client) {
      Fixture fixture = client.fixture();
      int last = fixture.snapshotNamesOf(COPY).size() - 1;
      new Admin(fixture.engine(), () -> {})
          .snapshots()
          .prune(COPY, new RetentionPolicy(last, 0, 0, 0, 0), ZoneOffset.UTC, /* dryRun= */ false);
      return DONE;
    }

    @Override
    public boolean needsSpace() {
      return false;
    }
  }

  /**
   * Changes files, and sends a new snapshot of them: whole, or after a base that is then pruned.
   */
  public record Session(Action change, boolean incremental, boolean cut) implements Action {
    static Arbitrary<Session> any() {
      return Combinators.combine(
              Arbitraries.<Action>oneOf(Routines.Clone.any(), BlobOperations.Put.any()),
              Arbitraries.of(true, true, false),
              Arbitraries.of(false, true))
          .as(Session::new);
    }

    @Override
    public List<Operation> operations() {
      Receive receive = new Receive("t", incremental);
      List<Operation> operations =
          new ArrayList<>(List.of(new VolumeOperations.DeleteSnapshot("t")));
      if (incremental) {
        operations.addAll(List.of(new VolumeOperations.Snapshot("s"), new Receive("s", false)));
      }
      operations.addAll(change.operations());
      operations.add(new VolumeOperations.Snapshot("t"));
      if (cut) {
        operations.add(new CutTransfer(receive));
      }
      operations.add(receive);
      if (incremental) {
        operations.add(new Prune());
      }
      return operations;
    }
  }

  /** The crash tests tell the kinds of transfer by the names of these methods. */
  private static final class Transfer {
    private final Engine engine;
    private final ReplicationSource source;
    private final ReplicationSnapshot snapshot;
    private final Instant time;
    private ReplicationSnapshot base;
    private ReplicationSnapshot baseThere;

    Transfer(Fixture fixture, String name, boolean incremental) {
      engine = fixture.engine();
      source = engine.source(fixture.volumeName());
      snapshot = source.snapshot(name);
      List<String> copies = fixture.snapshotNamesOf(COPY);
      time = nextTime(copies);
      for (ReplicationSnapshot own : source.snapshots()) {
        for (String copy : incremental && own.id() < snapshot.id() ? copies : List.<String>of()) {
          ReplicationSnapshot theirs = engine.source(COPY).snapshot(copy);
          if (theirs.identity() == own.identity()) {
            base = own;
            baseThere = theirs;
          }
        }
      }
    }

    void cut() {
      try (VolumeLoader loader =
              engine.load(COPY, source.settings(), baseThere, snapshot.identity());
          RecordReader records = snapshot.readShared(base, loader.resumesAfter(), null)) {
        for (PortableRecord record = records.next(); record != null; record = records.next()) {
          loader.add(record);
        }
      }
    }

    /** False if the copy has the snapshot already. */
    boolean finish() {
      LoadProgress draft = LoadProgress.of(engine.volumes(), COPY);
      if (draft != null
          && draft.identity() == snapshot.identity()
          && draft.baseIdentity() == (base == null ? 0 : base.identity())) {
        return resume();
      }
      return base == null ? sendWhole() : sendChanges();
    }

    private boolean resume() {
      return send();
    }

    private boolean sendWhole() {
      return send();
    }

    private boolean sendChanges() {
      return send();
    }

    private boolean send() {
      TransferHeader header =
          new TransferHeader(
              COPY,
              source.settings(),
              base == null
                  ? null
                  : new TransferHeader.State(base.identity(), base.name(), base.time()),
              new TransferHeader.State(snapshot.identity(), NAME.format(time), time),
              0);
      ByteArrayOutputStream stream = new ByteArrayOutputStream();
      try (RecordReader records = snapshot.readShared(base, null, null)) {
        StreamWriter.write(header, records::next, stream, TransferListener.NONE);
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
      // This accepts a new passphrase. Any snapshot that it kept would differ from the model.
      return new Receiver(() -> engine, COPY, TransferListener.NONE)
          .receive(
              StreamReader.open(new ByteArrayInputStream(stream.toByteArray())),
              /* takeOver= */ true);
    }
  }

  private static Instant nextTime(List<String> copies) {
    return copies.isEmpty()
        ? Instant.EPOCH
        : NAME.parse(copies.get(copies.size() - 1), Instant::from).plusSeconds(1);
  }

  private static Object copiesChanged(Model model) {
    model.facts.put(Fixture.COPIES, List.copyOf(model.copies.keySet()));
    return Operation.DONE;
  }
}
