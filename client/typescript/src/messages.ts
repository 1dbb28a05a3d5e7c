/** Every generated message and enum. */

export * from "./generated/hyetal/v1/bartlett_lewis.js";
export * from "./generated/hyetal/v1/cascade.js";
export * from "./generated/hyetal/v1/evaluation.js";
export * from "./generated/hyetal/v1/fragments.js";
export * from "./generated/hyetal/v1/guides.js";
export * from "./generated/hyetal/v1/lane.js";
export * from "./generated/hyetal/v1/learned.js";
export * from "./generated/hyetal/v1/model.js";
export * from "./generated/hyetal/v1/month_to_day.js";
export * from "./generated/hyetal/v1/place.js";
export * from "./generated/hyetal/v1/rainfall_service.js";
export * from "./generated/hyetal/v1/series.js";

// Each generated file has its own copy of these.
export type { DeepPartial, Exact, MessageFns } from "./generated/hyetal/v1/series.js";
export { protobufFileName, protobufPackage } from "./generated/hyetal/v1/rainfall_service.js";
