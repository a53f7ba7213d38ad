package dev.fxfs.internal.tests.volumes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.node.Quotas;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeLease;
import dev.fxfs.internal.tests.model.Fixture;
import dev.fxfs.internal.tests.model.Mirror;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Which project a file is in, and what is left of a command that is cut short. */
class ProjectTest {
  private static final String V = "secret";
  private static final Limit LOOSE = new Limit(1L << 40, Limit.NONE);
  private static final int FILES = 120;

  /** Each few transactions are flushed, so a command leaves many states on the device. */
  private static final Options FLUSHING =
      Options.defaults().withBackground(false).withMemtableBytes(4000);

  private final Rig rig = new Rig(32L * Rig.MIB, FLUSHING);

  @BeforeEach
  void addVolume() {
    rig.create(V, false, true);
  }

  @AfterEach
  void check() {
    rig.close();
    Fixture.fsck(rig.device());
  }

  @Test
  void aFileWithNamesInSeveralProjectsIsInTheOneWithTheNewestDirectory() {
    try (Desk desk = rig.open(V)) {
      QuotaScope older = QuotaScope.project(desk.make("older", FileType.DIRECTORY, 0));
      QuotaScope newer = QuotaScope.project(desk.make("newer", FileType.DIRECTORY, 0));
      QuotaScope empty = QuotaScope.project(desk.make("empty", FileType.DIRECTORY, 0));
      desk.write("f", 0, new byte[4096]);
      desk.link("f", "older/f");
      desk.link("f", "newer/f");
      rig.volumes().setQuota(V, newer, LOOSE);
      rig.volumes().setQuota(V, older, new Limit(0, Limit.NONE));
      rig.volumes().setQuota(V, empty, LOOSE);
      assertThat(bytesOf(older, newer)).containsExactly(0L, 4096L);

      desk.link("f", "g");
      Rig.assertFails(ErrorCode.CROSS_DEVICE, () -> desk.link("f", "empty/f"));
      Rig.assertFails(ErrorCode.CROSS_DEVICE, () -> desk.move("g", "empty/g"));
      desk.remove("newer/f");
      assertThat(bytesOf(older, newer)).containsExactly(4096L, 0L);
      desk.move("older/f", "h");
      assertThat(bytesOf(older, newer)).containsExactly(0L, 0L);
    }
  }

  @Test
  void aFileWithoutANameIsChargedToTheProjectThatItIsMadeIn() {
    try (Desk desk = rig.open(V)) {
      QuotaScope project = QuotaScope.project(desk.make("p", FileType.DIRECTORY, 0));
      rig.volumes().setQuota(V, project, new Limit(4096, Limit.NONE));
      long id = desk.vfs().createUnnamed(project.id(), 0600, new Owner(0, 0)).id();
      Rig.assertFails(ErrorCode.QUOTA, () -> desk.vfs().write(id, 0, ByteBuffer.allocate(8192)));
      rig.volumes().setQuota(V, project, Limit.UNLIMITED);
      desk.vfs().relink(id, project.id(), Name.of("f"));
      assertThat(rig.engine().volume(V).quotas().chargeOf(project)).isEqualTo(CountAndBytes.NONE);
    }
  }

  @Test
  void theNextMountFinishesFormingAndEndingAProjectWithoutTheKey() {
    QuotaScope outer = makeTree();
    QuotaScope inner = QuotaScope.project(idOf("p/inner"));
    assertStatesOf(outer, LOOSE, Map.of(), Map.of(outer, FILES + 4L));
    assertStatesOf(
        inner,
        LOOSE,
        Map.of(outer, FILES + 4L),
        Map.of(outer, FILES / 3 + 2L, inner, FILES * 2 / 3 + 2L));
    assertStatesOf(
        inner,
        Limit.UNLIMITED,
        Map.of(outer, FILES / 3 + 2L, inner, FILES * 2 / 3 + 2L),
        Map.of(outer, FILES + 4L));
    assertStatesOf(outer, Limit.UNLIMITED, Map.of(outer, FILES + 4L), Map.of());
  }

  @Test
  void aSnapshotOrAReplicaFromTheMiddleBecomesAVolumeWithTheWholeProject() {
    QuotaScope outer = makeTree();
    Map<QuotaScope, Long> whole = Map.of(outer, FILES + 4L);
    Volume volume = rig.engine().volume(V);
    ReplicationSource source = rig.engine().source(V);
    List<ReplicationSnapshot> taken = new ArrayList<>();
    // The walk stops at a locked inode, while this thread takes a snapshot.
    long lockedId = idOf("p/beside");
    CountDownLatch locked = new CountDownLatch(1);
    CompletableFuture<Void> release = new CompletableFuture<>();
    ExecutorService threads = Executors.newCachedThreadPool();
    threads.execute(
        () ->
            volume
                .transactions()
                .run(
                    transaction -> {
                      transaction.lock(volume.tree(), lockedId, false);
                      locked.countDown();
                      release.join();
                    }));
    CompletableFuture<Void> command;
    try {
      waitFor(() -> locked.getCount() == 0);
      command = CompletableFuture.runAsync(() -> rig.volumes().setQuota(V, outer, LOOSE), threads);
      waitFor(() -> !volume.quotas().limitOf(outer).isUnlimited());
      rig.snapshots().create(V, "middle");
      taken.add(source.take("replica"));
    } finally {
      release.complete(null);
      threads.shutdown();
    }
    command.join();
    try (VolumeLease middle = rig.engine().volumes().use(V, "middle", null)) {
      assertThat(middle.volume().quotas().chargeOf(outer).count()).isLessThan(FILES);
    }

    ReplicationSnapshot still = taken.get(0);
    Mirror.load(rig.engine(), "restored", source.settings(), Mirror.list(still)).finish();
    rig.volumes().createFrom(V, "middle", "clone", Compression.NONE, Limit.UNLIMITED);
    rig.snapshots().rollback(V, "middle", false);
    for (String name : List.of("restored", "clone", V)) {
      assertThat(projectsIn(rig.engine().volume(name).quotas().report())).isEqualTo(whole);
    }
  }

  /** Runs the command, and opens each state that a kill during it could leave. */
  private void assertStatesOf(
      QuotaScope project, Limit limit, Map<QuotaScope, Long> before, Map<QuotaScope, Long> after) {
    List<SimulatedDevice> states =
        rig.statesDuring(() -> rig.volumes().setQuota(V, project, limit));
    int unfinished = 0;
    for (SimulatedDevice state : states) {
      Fixture.fsck(state);
      Map<QuotaScope, Long> reported;
      try (Engine engine = Engine.open(state.readOnlyView(), FLUSHING)) {
        reported = projectsIn(engine.volume(V).projects().report());
        unfinished += reported.equals(projectsIn(engine.volume(V).quotas().report())) ? 0 : 1;
      }
      assertThat(reported).isIn(List.of(before, after));
      try (Engine engine = Engine.open(state, FLUSHING)) {
        assertThat(projectsIn(engine.volume(V).quotas().report())).isEqualTo(reported);
      }
      Fixture.fsck(state);
    }
    assertThat(unfinished).as("the states in the middle of the walk").isPositive();
    assertThat(projectsIn(rig.engine().volume(V).quotas().report())).isEqualTo(after);
  }

  private QuotaScope makeTree() {
    try (Desk desk = rig.open(V)) {
      List<String> directories = List.of("p/beside", "p/inner", "p/inner/deep");
      long topId = desk.make("p", FileType.DIRECTORY, 0);
      directories.forEach(path -> desk.make(path, FileType.DIRECTORY, 0));
      for (int file = 0; file < FILES; file++) {
        desk.file(directories.get(file % 3) + "/f" + file);
      }
      rig.engine().sync();
      return QuotaScope.project(topId);
    }
  }

  private long idOf(String path) {
    try (Desk desk = rig.open(V)) {
      return desk.id(path);
    }
  }

  private List<Long> bytesOf(QuotaScope... projects) {
    Quotas quotas = rig.engine().volume(V).quotas();
    return Stream.of(projects).map(project -> quotas.chargeOf(project).bytes()).toList();
  }

  /** The inodes of each project. */
  private static Map<QuotaScope, Long> projectsIn(List<Quotas.Line> lines) {
    return lines.stream()
        .filter(line -> line.scope().kind() == QuotaScope.Kind.PROJECT)
        .collect(Collectors.toMap(Quotas.Line::scope, Quotas.Line::inodes));
  }

  private static void waitFor(BooleanSupplier condition) {
    long deadline = System.nanoTime() + TimeUnit.MINUTES.toNanos(1);
    while (!condition.getAsBoolean()) {
      assertThat(System.nanoTime() - deadline).as("time past the deadline").isNegative();
      LockSupport.parkNanos(1_000_000);
    }
  }
}
