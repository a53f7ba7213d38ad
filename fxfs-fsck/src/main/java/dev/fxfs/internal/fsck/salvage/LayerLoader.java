package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.scratch.ScratchFile;
import dev.fxfs.internal.fsck.scratch.ScratchSpace;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.lsm.LayerSalvager;
import dev.fxfs.internal.lsm.LayerSource;
import dev.fxfs.internal.store.tree.LayerObject;
import dev.fxfs.internal.store.tree.RecordSource;
import dev.fxfs.internal.store.tree.StoredLayer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Verifies the layers of one parent store, each once, and copies what survives of damaged ones. */
final class LayerLoader {
  private final BlockDevice device;
  private final RecordSource parent;
  private final ScratchSpace scratch;
  private final Salvage.Listener listener;
  private final Map<Long, Result> results = new HashMap<>();

  /** The readable part of a layer, which is null if no item survives, and the lost key ranges. */
  record Result(@Nullable SalvagedLayer file, @Nullable Layer layer, List<SalvagedTree.Gap> gaps) {}

  LayerLoader(
      BlockDevice device, RecordSource parent, ScratchSpace scratch, Salvage.Listener listener) {
    this.device = device;
    this.parent = parent;
    this.scratch = scratch;
    this.listener = listener;
  }

  long sizeBytes(long id) {
    return new DamagedLayerSource(device, parent, id).sizeBytes();
  }

  Result open(long id, String treeName) {
    return results.computeIfAbsent(id, unused -> verify(id, treeName));
  }

  private Result verify(long id, String treeName) {
    DamagedLayerSource damaged = new DamagedLayerSource(device, parent, id);
    damaged.extents().forEach(extent -> listener.needed(extent.deviceRange()));
    try {
      LayerSource source = LayerObject.find(device, parent, id, new ArrayDeque<>());
      CheckedSource checked = new CheckedSource(source);
      Layer.open(checked, scratch.cache())
          .verify(
              problem -> {
                throw problem;
              });
      boolean sound =
          !checked.usedParity && StoredLayer.find(device, parent, id).badParity().isEmpty();
      if (!sound) {
        listener.damaged(
            Salvage.Part.PARITY,
            treeName + ": layer " + id + " or its parity is damaged, and no record is lost");
      }
      return new Result(
          new SalvagedLayer.Written(source, sound ? damaged.extents() : null),
          Layer.open(source, scratch.cache()),
          List.of());
    } catch (FxfsException e) {
      if (e.code() == ErrorCode.TOO_NEW) {
        throw e.in(treeName);
      }
      String name = "layer " + id;
      String why = String.valueOf(e.getMessage());
      listener.damaged(
          Salvage.Part.LAYER, treeName + ": " + (why.startsWith(name) ? "" : name + ": ") + why);
      return copy(damaged, name + " of " + treeName);
    }
  }

  private Result copy(DamagedLayerSource damaged, String name) {
    List<SalvagedTree.Gap> gaps = new ArrayList<>();
    ScratchFile copy = scratch.newFile();
    long items =
        LayerSalvager.copy(damaged, copy, (from, to) -> gaps.add(new SalvagedTree.Gap(from, to)));
    for (SalvagedTree.Gap gap : gaps) {
      listener.damaged(Salvage.Part.RECORDS, name + " has lost " + describe(gap));
    }
    return items == 0
        ? new Result(null, null, gaps)
        : new Result(
            new SalvagedLayer.Written(copy, null), Layer.open(copy, scratch.cache()), gaps);
  }

  private static String describe(SalvagedTree.Gap gap) {
    long first = SalvagedTree.objectOf(gap.from());
    byte[] end = gap.toExclusive();
    if (end == null) {
      return gap.from().length == 0
          ? "all its records"
          : "its records from object " + first + " on";
    }
    long last = SalvagedTree.objectOf(end);
    return last == 0
        ? "records about the whole tree"
        : "records of objects " + first + " to " + last;
  }

  /** Reports what is read as progress, and notes whether any of it had to come from parity. */
  private final class CheckedSource implements LayerSource {
    private final LayerSource source;
    private boolean usedParity;

    CheckedSource(LayerSource source) {
      this.source = source;
    }

    @Override
    public long id() {
      return source.id();
    }

    @Override
    public long sizeBytes() {
      return source.sizeBytes();
    }

    @Override
    public void read(long offsetBytes, byte[] into) {
      source.read(offsetBytes, into);
      listener.progressed(into.length);
    }

    @Override
    public <T> T read(long offsetBytes, int length, Function<byte[], T> decode) {
      try {
        return LayerSource.super.read(offsetBytes, length, decode);
      } catch (FxfsException damage) {
        usedParity = true;
        return source.read(offsetBytes, length, decode);
      }
    }

    @Override
    public void retire() {}
  }
}
