package dev.fxfs.internal.lsm;

import java.util.List;

/** The file layers of a tree at one moment. It keeps them all alive while it has references. */
final class LayerSet {
  private final List<Layer> layers;
  private final long boundBytes;
  private final ReferenceCount references;

  LayerSet(List<Layer> newestFirst) {
    List<Layer> held = List.copyOf(newestFirst);
    long bound = 0;
    for (Layer layer : held) {
      layer.retain();
      bound += layer.boundBytes();
    }
    layers = held;
    boundBytes = bound;
    references = new ReferenceCount(() -> held.forEach(Layer::release));
  }

  List<Layer> layers() {
    return layers;
  }

  long boundBytes() {
    return boundBytes;
  }

  ReferenceCount references() {
    return references;
  }
}
