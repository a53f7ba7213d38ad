package dev.fxfs.internal.cluster.replica;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.portable.Loader;
import dev.fxfs.internal.store.portable.Settings;
import dev.fxfs.internal.store.portable.Still;
import java.time.InstantSource;
import java.util.Objects;
import java.util.function.BiConsumer;

/** Reads a replica. No call disturbs its writer. */
public final class Replica {
  private Replica() {}

  /**
   * Reads the head alone.
   *
   * @throws FxfsException NOT_FOUND if no state has been published; NOT_FXFS, TOO_NEW or CORRUPT
   */
  public static ReplicaInfo describe(KvStore store) {
    return infoOf(published(store));
  }

  /**
   * Replaces what the device holds with a new file system that has the published state, in a volume
   * of its old name. If the head is of no use the device is not touched, and after any later
   * failure it holds no file system.
   *
   * @param format has no passphrase: an encrypted volume comes with its key
   */
  @CanIgnoreReturnValue
  public static ReplicaInfo restore(
      KvStore store, BlockDevice device, FormatOptions format, Options options, Progress progress) {
    return restore(store, device, format, options, progress, InstantSource.system());
  }

  static ReplicaInfo restore(
      KvStore store,
      BlockDevice device,
      FormatOptions format,
      Options options,
      Progress progress,
      InstantSource clock) {
    Engine.checkFormat(device.sizeBytes(), format);
    try (Pin pin = pinOf(store, clock)) {
      pin.hold();
      Head head = published(store);
      ReplicaInfo info = infoOf(head);
      UnfinishedDevice unfinished = new UnfinishedDevice(device);
      try {
        Engine.format(unfinished, format, options);
        try (Engine engine = Engine.open(unfinished, options)) {
          load(store, head, engine, pin, progress);
        }
      } catch (Damage e) {
        throw explain(e, store, head);
      } catch (FxfsException e) {
        throw explain(e, store.url(), info);
      }
      unfinished.finish();
      return info;
    }
  }

  /** Reads the whole published state, and throws what a restore would if it is damaged. */
  public static void verify(KvStore store, Progress progress) {
    try (Pin pin = pinOf(store, InstantSource.system())) {
      pin.hold();
      Head head = published(store);
      try {
        read(store, head, pin, progress, (key, value) -> {});
      } catch (Damage e) {
        throw explain(e, store, head);
      }
    }
  }

  /** No pin is put under a name that is not a replica's. */
  private static Pin pinOf(KvStore store, InstantSource clock) {
    describe(store);
    return new Pin(store, clock);
  }

  private static void read(
      KvStore store, Head head, Pin pin, Progress progress, BiConsumer<byte[], byte[]> records) {
    State state = Objects.requireNonNull(head.published()).state();
    long[] doneBytes = {0};
    new TreeReader(
            store,
            pages -> {
              pin.hold();
              progress.update(doneBytes[0], state.storedBytes());
              doneBytes[0] += pages.stream().mapToLong(PageRef::sizeBytes).sum();
            },
            records)
        .read(state.root());
    progress.update(doneBytes[0], state.storedBytes());
  }

  private static void load(KvStore store, Head head, Engine engine, Pin pin, Progress progress) {
    Published published = Objects.requireNonNull(head.published());
    State state = published.state();
    Loader loader = engine.load(published.volume(), Settings.decode(published.settings()));
    read(store, head, pin, progress, (key, value) -> Upload.load(loader, key, value));
    Still still = loader.finishHolding(Holdings.ownerOf(head.replicaId()));
    Note note =
        new Note(store.url(), Admission.randomId(), new Note.Mark(state.id(), still.id()), null);
    new Holdings(engine.source(published.volume())).put(head.replicaId(), note);
  }

  /** A page is also gone if it was collected while the restore had no pin. */
  private static FxfsException explain(Damage damage, KvStore store, Head before) {
    if (published(store).collected() > before.publishedLimit()) {
      return new FxfsException(
          ErrorCode.BUSY,
          "%s: %s; a newer state has replaced the one that was being restored, so try again"
              .formatted(store.url(), damage.getMessage()));
    }
    return damage.in(store.url());
  }

  private static FxfsException explain(FxfsException failure, ClusterUrl url, ReplicaInfo info) {
    return switch (failure.code()) {
      case CORRUPT -> failure.in(Damage.context(url));
      case NO_SPACE ->
          failure.in("the replica needs a device of up to " + (info.deviceBytes() >> 20) + " MiB");
      default -> failure;
    };
  }

  private static Head published(KvStore store) {
    Head head = Head.read(store);
    if (head == null || head.published() == null) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND,
          store.url()
              + (head == null
                  ? ": there is no replica of this name"
                  : ": the replica's first transfer has not finished"));
    }
    return head;
  }

  private static ReplicaInfo infoOf(Head head) {
    Published published = Objects.requireNonNull(head.published());
    return new ReplicaInfo(
        published.fileSystem(),
        published.volume(),
        published.label(),
        published.generation(),
        published.taken(),
        published.deviceBytes(),
        published.state().storedBytes(),
        Settings.decode(published.settings()).key() != null,
        head.draft() != null || head.loose());
  }
}
