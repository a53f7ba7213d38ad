package dev.fxfs.internal.tests.crash;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.device.SimulatedDevice.Access;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.store.commit.MaintenanceSteps;
import dev.fxfs.internal.tests.model.Client;
import dev.fxfs.internal.tests.model.EngineOperation;
import dev.fxfs.internal.tests.model.FileOperations;
import dev.fxfs.internal.tests.model.Fixture;
import dev.fxfs.internal.tests.model.Lockstep;
import dev.fxfs.internal.tests.model.Model;
import dev.fxfs.internal.tests.model.Operation;
import dev.fxfs.internal.tests.model.RangeOperations;
import dev.fxfs.internal.tests.model.Setup;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;

/** One mount, with writers that each have a directory and a model of it. One thread per writer. */
final class Session {
  private final Disk disk;
  private final SimulatedDevice device;
  private final Crash earlier;
  private final boolean recording;
  private final boolean threads;
  private final Fixture fixture;
  private final List<Client> clients = new ArrayList<>();
  private final List<Lockstep> runs = new ArrayList<>();
  private final List<History> histories = new CopyOnWriteArrayList<>();
  private final List<CrashPoint> points = Collections.synchronizedList(new ArrayList<>());
  private final AtomicLong clock = new AtomicLong();
  private final Album album = new Album(clock);

  /** The tick at which the latest sync that has returned began. */
  private final AtomicLong acknowledged = new AtomicLong();

  /** The same for the latest operation that is known to be in the host's cache. */
  private final AtomicLong written = new AtomicLong();

  /** Until then nobody has seen what was recovered, and the earlier promise stands. */
  private volatile boolean mounted;

  private volatile Object latest = "the mount";

  private Session(
      Disk disk,
      Setup setup,
      int writers,
      Crash earlier,
      boolean recording,
      long seed,
      MaintenanceSteps steps) {
    this.disk = disk;
    this.earlier = earlier;
    this.recording = recording;
    threads = setup.background();
    device = earlier == null ? disk.copy() : earlier.image().copy();
    if (recording) {
      device.observe(
          (access, offsetBytes, lengthBytes) -> {
            if (access != Access.READ) {
              mark(access);
            }
          });
    }
    fixture = new Fixture(device, setup, seed, steps);
    for (int writer = 0; writer < writers; writer++) {
      clients.add(new Client(fixture, fixture.vfs().lookup(Vfs.ROOT, Disk.homeOf(writer)).id()));
    }
    List<Model> models =
        earlier == null
            ? clients.stream().map(Client::emptyModel).toList()
            : earlier.promise().verify(clients);
    for (int writer = 0; writer < writers; writer++) {
      runs.add(new Lockstep(clients.get(writer), models.get(writer), disk.isNearlyFull()));
      histories.add(new History(models.get(writer)));
    }
    if (earlier != null) {
      earlier.point().snapshots().verify(fixture, clients, album);
    }
    mounted = true;
  }

  static Session start(Disk disk, Setup setup, int writers, long seed) {
    return start(disk, setup, writers, seed, MaintenanceSteps.NONE);
  }

  static Session start(Disk disk, Setup setup, int writers, long seed, MaintenanceSteps steps) {
    return new Session(disk, setup, writers, null, true, seed, steps);
  }

  /** Mounts what a crash left, and fails unless that keeps the promise and leaks nothing. */
  static Session recover(Disk disk, Setup setup, Crash crash, boolean recording, long seed) {
    Session session =
        new Session(
            disk,
            setup,
            crash.point().promise().histories().size(),
            crash,
            recording,
            seed,
            MaintenanceSteps.NONE);
    long inodes = disk.inodes();
    for (Lockstep run : session.runs) {
      inodes += run.model().listing().inodes() - 1;
    }
    // Under a snapshot, a full disk may put a deletion off.
    boolean mayLinger = disk.isNearlyFull() && !session.fixture.snapshotNames().isEmpty();
    assertThat(session.fixture.vfs().space().usedInodes())
        .as("the inodes in use")
        .isBetween(inodes, mayLinger ? Long.MAX_VALUE : inodes);
    session.mark(null);
    return session;
  }

  int writers() {
    return runs.size();
  }

  Model model(int writer) {
    return runs.get(writer).model();
  }

  /** Returns the result, or the code of a refusal. */
  Object perform(int writer, Operation operation) {
    latest = operation;
    long began = clock.incrementAndGet();
    // A plain sync covers what is in the host's cache, which a stream of small writes may not be.
    boolean coversOnlyWritten =
        threads && operation == EngineOperation.UNHEARD_SYNC && fixture.writesThrough();
    long writtenBefore = written.get();
    Model before = model(writer);
    Object result = runs.get(writer).perform(operation);
    long ended = clock.incrementAndGet();
    if (model(writer) != before) {
      histories.get(writer).add(new History.Step(operation, model(writer), began, ended));
    }
    // With threads, a stream of small writes is left to the tail's timer or to the next other
    // change.
    boolean mayWait =
        threads
            && (model(writer).withoutHandles().listing().equals(before.withoutHandles().listing())
                || operation instanceof FileOperations.Write
                || operation instanceof RangeOperations.Copy);
    if (fixture.writesThrough() && !mayWait) {
      written.accumulateAndGet(runs.size() == 1 ? ended : began, Math::max);
    }
    if (operation.acknowledges() && !(result instanceof ErrorCode)) {
      long covered = runs.size() == 1 ? ended : began;
      acknowledged.accumulateAndGet(coversOnlyWritten ? writtenBefore : covered, Math::max);
      mark(null);
    }
    return result;
  }

  /** Has a writer take a snapshot beside the others, or delete the one that it took. */
  void toggleSnapshot(int writer) {
    latest = "a snapshot beside the writers";
    long began = clock.incrementAndGet();
    if (album.toggle(writer, fixture, histories)) {
      acknowledged.accumulateAndGet(began, Math::max);
      mark(null);
    } else {
      assertThat(disk.isNearlyFull()).as("a reason to refuse a snapshot").isTrue();
    }
  }

  /** Adds a point to crash at in the middle of an operation, with all unflushed writes at stake. */
  void markHere() {
    mark(Access.FLUSH);
  }

  /** Fails unless each directory is as its model says. */
  void verify() {
    for (int writer = 0; writer < runs.size(); writer++) {
      clients.get(writer).verify(model(writer));
    }
  }

  /** The points so far. Their promises hold once every operation that has begun has returned. */
  List<CrashPoint> points() {
    return List.copyOf(points);
  }

  /** Unmounts, with all of the fixture's checks. */
  void close() {
    latest = "the unmount";
    fixture.close();
  }

  /** Stops the engine's threads, if it has any. */
  void abandon() {
    device.observe(null);
    fixture.engine().close();
  }

  private void mark(Access next) {
    if (!recording || (!mounted && earlier == null)) {
      return;
    }
    // In this order, so that with other threads at work the promise errs on the weak side.
    boolean own = mounted;
    long from = acknowledged.get();
    long fromAfterKill = Math.max(from, written.get());
    long before = clock.get();
    SimulatedDevice copy = device.copy();
    Promise promise = own ? new Promise(histories, from, clock.get()) : earlier.point().promise();
    Album.Moment snapshots =
        own ? new Album.Moment(album, before, clock.get()) : earlier.point().snapshots();
    points.add(
        new CrashPoint(
            copy,
            promise,
            own ? new Promise(histories, fromAfterKill, promise.now()) : promise,
            snapshots,
            next,
            latest,
            next == null ? Set.of() : Stage.ofThisThread(),
            earlier));
  }
}
