package dev.fxfs.internal.tests.volumes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.node.Quotas;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;

class QuotaTest {
  private static final String V = Rig.DEFAULT;

  @Test
  void racingWritersFillALimitExactly() throws Exception {
    ExecutorService threads = Executors.newFixedThreadPool(4);
    try (Rig rig = new Rig(64L * Rig.MIB, Options.defaults());
        Desk desk = rig.open(V)) {
      rig.volumes().set(V, Compression.NONE, new Limit(Rig.MIB, Limit.NONE));
      List<Future<?>> writers = new ArrayList<>();
      for (int w = 0; w < 4; w++) {
        String name = "f" + w;
        writers.add(
            threads.submit(
                () ->
                    Rig.assertFails(
                        ErrorCode.QUOTA,
                        () -> {
                          for (int block = 0; block < 1000; block++) {
                            desk.write(name, block * 4096L, new byte[4096]);
                          }
                        })));
      }
      for (Future<?> writer : writers) {
        writer.get();
      }
      assertThat(rig.dataBytes()).isEqualTo(Rig.MIB);
      assertThat(desk.vfs().space().totalBytes()).isEqualTo(Rig.MIB);
      assertThat(desk.vfs().space().availableBytes()).isZero();
      desk.names().forEach(desk::remove);
      desk.write("again", 0, new byte[Rig.MIB]);
    } finally {
      threads.shutdownNow();
    }
  }

  @Test
  void aUsersLimitCountsWhatWasThereAndRefusesAChown() {
    try (Rig rig = new Rig(32L * Rig.MIB)) {
      try (Desk desk = rig.open(V)) {
        desk.make("mine", FileType.REGULAR, 7);
        desk.write("mine", 0, new byte[8192]);
        desk.write("other", 0, new byte[8192]);
      }
      rig.volumes().setQuota(V, QuotaScope.user(7), new Limit(12288, 2));
      rig.remount();
      try (Desk desk = rig.open(V)) {
        Rig.assertFails(
            ErrorCode.QUOTA,
            () -> desk.vfs().setAttributes(desk.id("other"), AttributeChange.NONE.withUid(7)));
        Rig.assertFails(ErrorCode.QUOTA, () -> desk.write("mine", 8192, new byte[4097]));
        desk.write("mine", 8192, new byte[4096]);
        desk.write("mine", 0, new byte[4096]);
        desk.make("second", FileType.DIRECTORY, 7);
        Rig.assertFails(ErrorCode.QUOTA, () -> desk.make("third", FileType.REGULAR, 7));
      }
      assertThat(rig.engine().volume(V).quotas().report())
          .contains(new Quotas.Line(QuotaScope.user(7), 12288, 2, new Limit(12288, 2)));
    }
  }

  @Test
  void aProjectEndsEvenIfThatTakesTheOneAboveOverItsLimit() {
    try (Rig own = new Rig(16L * Rig.MIB);
        Desk files = own.open(Rig.DEFAULT)) {
      QuotaScope outer = QuotaScope.project(files.make("a", FileType.DIRECTORY, 0));
      QuotaScope inner = QuotaScope.project(files.make("a/b", FileType.DIRECTORY, 0));
      files.file("a/b/f");
      own.volumes().setQuota(Rig.DEFAULT, inner, new Limit(Limit.NONE, 9));
      own.volumes().setQuota(Rig.DEFAULT, outer, new Limit(Limit.NONE, 2));
      own.volumes().setQuota(Rig.DEFAULT, inner, Limit.UNLIMITED);
      assertThat(own.engine().volume(Rig.DEFAULT).quotas().chargeOf(outer).count()).isEqualTo(3);
      Rig.assertFails(ErrorCode.QUOTA, () -> files.file("a/g"));
    }
  }

  @Test
  void aProjectFollowsItsDirectoryTree() {
    try (Rig rig = new Rig(32L * Rig.MIB);
        Desk desk = rig.open(V)) {
      QuotaScope project = QuotaScope.project(desk.make("p", FileType.DIRECTORY, 0));
      desk.make("p/d", FileType.DIRECTORY, 0);
      desk.write("p/d/f", 0, new byte[8192]);
      desk.write("small", 0, new byte[4096]);
      desk.write("large", 0, new byte[16384]);
      rig.volumes().setQuota(V, project, new Limit(16384, Limit.NONE));
      Quotas quotas = rig.engine().volume(V).quotas();
      assertThat(quotas.chargeOf(project)).isEqualTo(new CountAndBytes(3, 8192));
      desk.move("small", "p/small");
      desk.write("p/d/new", 0, new byte[100]);
      assertThat(quotas.chargeOf(project)).isEqualTo(new CountAndBytes(5, 12800));
      Rig.assertFails(ErrorCode.QUOTA, () -> desk.move("large", "p/large"));
      Rig.assertFails(ErrorCode.CROSS_DEVICE, () -> desk.move("p/d", "d"));
      Rig.assertFails(
          ErrorCode.CROSS_DEVICE,
          () -> desk.vfs().link(desk.id("p/small"), Vfs.ROOT, Name.of("link")));
      desk.move("p", "q");
      desk.move("q/small", "small");
      assertThat(quotas.chargeOf(project)).isEqualTo(new CountAndBytes(4, 8704));
      rig.volumes().setQuota(V, project, Limit.UNLIMITED);
      desk.move("q/d", "d");
      assertThat(quotas.chargeOf(project)).isEqualTo(CountAndBytes.NONE);
    }
  }
}
