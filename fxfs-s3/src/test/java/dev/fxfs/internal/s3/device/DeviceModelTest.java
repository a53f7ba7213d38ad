package dev.fxfs.internal.s3.device;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.s3.client.MemoryStorage;
import dev.fxfs.internal.s3.device.ObjectDevice.Access;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.atomic.AtomicInteger;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;
import net.jqwik.api.constraints.Size;

class DeviceModelTest {
  enum Step {
    CHANGE,
    MANY_CHANGES,
    PUBLISH,
    RECLAIM,
    REOPEN,
    READ,
    /** A reader checks the state that it opened with, and another takes its place. */
    NEXT_READER
  }

  @Property(tries = 30)
  void behavesAsAMapOfBlocks(@ForAll @Size(max = 40) List<Step> steps, @ForAll long seed) {
    Random random = new Random(seed);
    MemoryStorage storage = new MemoryStorage();
    ObjectDevice device = DeviceModel.open(storage, Access.CREATE);
    device.publish();
    NavigableMap<Long, Long> model = new TreeMap<>();
    NavigableMap<Long, Long> published = new TreeMap<>();
    NavigableMap<Long, Long> pinned = null;
    ObjectDevice reader = null;
    for (Step step : steps) {
      switch (step) {
        case CHANGE, MANY_CHANGES -> {
          for (int i = step == Step.CHANGE ? 1 : 25; i > 0; i--) {
            DeviceModel.change(device, model, random);
          }
        }
        case PUBLISH, RECLAIM -> {
          (step == Step.PUBLISH ? (Runnable) device::publish : (Runnable) device::reclaim).run();
          published = new TreeMap<>(model);
        }
        case REOPEN -> {
          device.close();
          // Without threads the seed replays. With them, packs are read while they are sent.
          device =
              DeviceModel.open(
                  storage, Access.WRITE, seed % 4 == 0 ? ForkJoinPool.commonPool() : Runnable::run);
          model = new TreeMap<>(published);
        }
        case READ -> assertThat(DeviceModel.read(device)).isEqualTo(model);
        case NEXT_READER -> {
          if (reader != null) {
            assertThat(DeviceModel.read(reader)).isEqualTo(pinned);
            reader.close();
          }
          reader = random.nextBoolean() ? DeviceModel.open(storage, Access.READ) : null;
          pinned = published;
        }
      }
    }
    assertThat(DeviceModel.read(device)).isEqualTo(model);
    device.publish();
    device.close();
    if (reader != null) {
      reader.close();
    }
    assertThat(DeviceModel.published(storage)).isEqualTo(model);
    DeviceModel.assertAllSpaceComesBack(storage);
  }

  @Property(tries = 1, shrinking = ShrinkingMode.OFF)
  void aCutAtAnyRequestLeavesTheOldStateOrTheNewAndLeaksNothing(@ForAll long seed) {
    MemoryStorage start = new MemoryStorage();
    NavigableMap<Long, Long> initial = DeviceModel.fill(start, seed);
    boolean isCut = true;
    for (int cut = 0; isCut; cut++) {
      MemoryStorage storage = start.copy();
      MemoryStorage client = storage.client().cutAfter(cut / 2, cut % 2 == 1);
      NavigableMap<Long, Long> model = new TreeMap<>(initial);
      List<Map<Long, Long>> allowed = new ArrayList<>(List.of(initial));
      Random random = new Random(seed + 1);
      try (ObjectDevice device = DeviceModel.open(client, Access.WRITE)) {
        for (int round = 0; round < 2; round++) {
          for (int i = 0; i < 8; i++) {
            DeviceModel.change(device, model, random);
          }
          allowed.add(new TreeMap<>(model));
          device.publish();
          allowed.remove(0);
        }
        isCut = client.requests().size() > cut / 2;
      } catch (FxfsException e) {
        assertThat(e).hasMessageContaining("cannot reach");
      }
      assertThat(allowed).contains(DeviceModel.published(storage));
      MemoryStorage headless = storage.copy();
      headless.delete(HeadObjects.HEAD);
      assertThat(allowed).contains(DeviceModel.published(headless));
      DeviceModel.assertAllSpaceComesBack(storage);
    }
  }

  @Property(tries = 1, shrinking = ShrinkingMode.OFF)
  void aWriterThatIsOvertakenAtAnyRequestDoesNoHarm(@ForAll long seed) {
    MemoryStorage start = new MemoryStorage();
    NavigableMap<Long, Long> initial = DeviceModel.fill(start, seed);
    for (int at = 1; ; at++) {
      MemoryStorage storage = start.copy();
      AtomicInteger left = new AtomicInteger(at);
      NavigableMap<Long, Long> winner = new TreeMap<>();
      MemoryStorage slow =
          storage
              .client()
              .before(
                  request -> {
                    if (left.getAndDecrement() == 0) {
                      overtake(storage, winner, seed);
                    }
                  });
      try (ObjectDevice device = DeviceModel.open(slow, Access.WRITE)) {
        Random random = new Random(seed + 1);
        for (int i = 0; i < 10; i++) {
          DeviceModel.change(device, new TreeMap<>(initial), random);
        }
        device.publish();
      } catch (FxfsException e) {
        assertThat(e.code()).as(e.getMessage()).isEqualTo(ErrorCode.BUSY);
      }
      if (left.get() >= 0) {
        return;
      }
      assertThat(DeviceModel.published(storage)).isEqualTo(winner);
      assertThat(storage.contents().get(HeadObjects.COPY))
          .isEqualTo(storage.contents().get(HeadObjects.HEAD));
      DeviceModel.assertAllSpaceComesBack(storage);
    }
  }

  private static void overtake(MemoryStorage storage, NavigableMap<Long, Long> model, long seed) {
    try (ObjectDevice device = DeviceModel.open(storage.client(), Access.WRITE)) {
      model.putAll(DeviceModel.read(device));
      Random random = new Random(seed + 2);
      for (int i = 0; i < 20; i++) {
        DeviceModel.change(device, model, random);
      }
      device.reclaim();
    }
  }
}
