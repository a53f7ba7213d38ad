package dev.fxfs.internal.cluster.replica;

import dev.fxfs.internal.store.engine.Engine;

/**
 * A volume that is to be sent.
 *
 * @param place where its image lives, in any form that a copy of the image would not share
 */
public record Origin(Engine engine, String volume, String place) {}
