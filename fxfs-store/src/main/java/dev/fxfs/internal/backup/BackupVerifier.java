package dev.fxfs.internal.backup;

import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Info;
import dev.fxfs.internal.store.engine.ScrubFinding;
import dev.fxfs.internal.store.engine.ScrubListener;
import dev.fxfs.internal.store.engine.ScrubPosition;
import dev.fxfs.internal.store.mend.CacheDropper;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Reads a part of a backup back, and mends it from its source. The source notes how far it got. */
public final class BackupVerifier implements ScrubListener {
  /** A daily backup is read once a month. */
  private static final int PARTS = 30;

  /** An object of a backup in S3. */
  private static final long MIN_BYTES = 4 << 20;

  /** Bounds the memory of the result. */
  private static final int MAX_NAMED = 100;

  /**
   * What a part has shown.
   *
   * @param damaged counts the places that remain so
   * @param problems describes them, one line for a file, and at most a hundred
   */
  public record Result(long readBytes, long mended, long damaged, List<String> problems) {
    public static final Result NONE = new Result(0, 0, 0, List.of());
  }

  private final Runnable checkCancelled;
  private final Map<String, String> problems = new LinkedHashMap<>();
  private long readBytes;
  private long mended;
  private long damaged;

  private BackupVerifier(Runnable checkCancelled) {
    this.checkCancelled = checkCancelled;
  }

  /**
   * Call it after a transfer, while nobody else changes the destination. It writes there only what
   * it mends. A source that is read-only notes nothing, and so repeats the same part.
   *
   * @param cache the destination's
   * @param checkCancelled may throw to end the call
   */
  public static Result verifyPart(
      Engine source,
      String volume,
      Destination destination,
      CacheDropper cache,
      Runnable checkCancelled) {
    Engine copy = destination.engine();
    Info info = copy.info();
    String owner = BackupNote.ownerOf(info.uuid());
    BackupNote note = BackupNote.allOf(source.source(volume)).get(owner);
    BackupVerifier run = new BackupVerifier(checkCancelled);
    cache.drop(0, info.deviceBytes());
    ScrubPosition next =
        copy.scrubPart(
            volume,
            note == null ? ScrubPosition.START : note.verifiedTo(),
            Math.max(MIN_BYTES, (info.dataBytes() + info.metadataBytes()) / PARTS),
            run,
            copy.menderFrom(source.blockSource(), cache));
    checkCancelled.run();
    // The engine also repairs layers by itself, as soon as a read has met damage.
    if (run.mended > 0 || copy.hasFoundDamage()) {
      destination.publish();
    }
    if (note != null && source.isWritable()) {
      new BackupNote(note.location(), note.identities(), note.time(), next)
          .store(source.source(volume), owner);
    }
    return new Result(run.readBytes, run.mended, run.damaged, List.copyOf(run.problems.values()));
  }

  @Override
  public void found(ScrubFinding finding) {
    if (finding.mended()) {
      mended++;
      return;
    }
    damaged++;
    byte[] path = finding.path();
    String where =
        (finding.volume() == null ? "" : finding.volume() + ": ")
            + (path == null ? "" : Printable.of(path) + ": ");
    if (problems.size() < MAX_NAMED) {
      problems.putIfAbsent(
          path == null ? where + finding.message() : where, where + finding.message());
    }
  }

  @Override
  public void progressed(long bytes) {
    checkCancelled.run();
    readBytes = bytes;
  }
}
