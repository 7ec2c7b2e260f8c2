type Test = (value: unknown) => boolean;

const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice("[object ".length, -1);
const tagged =
  (...tags: string[]): Test =>
  (value) =>
    Object(value) === value && tags.includes(tagOf(value));
const instance =
  (kind: abstract new (...args: never[]) => unknown): Test =>
  (value) =>
    value instanceof kind;

export const isAnyArrayBuffer = tagged("ArrayBuffer", "SharedArrayBuffer");
export const isArgumentsObject = tagged("Arguments");
export const isArrayBuffer = tagged("ArrayBuffer");
export const isArrayBufferView: Test = ArrayBuffer.isView;
export const isAsyncFunction = tagged("AsyncFunction", "AsyncGeneratorFunction");
export const isBigInt64Array = instance(BigInt64Array);
export const isBigIntObject = tagged("BigInt");
export const isBigUint64Array = instance(BigUint64Array);
export const isBooleanObject = tagged("Boolean");
export const isBoxedPrimitive = tagged("Boolean", "Number", "String", "Symbol", "BigInt");
export const isCryptoKey = tagged("CryptoKey");
export const isDataView = instance(DataView);
export const isDate = instance(Date);
export const isFloat32Array = instance(Float32Array);
export const isFloat64Array = instance(Float64Array);
export const isGeneratorFunction = tagged("GeneratorFunction", "AsyncGeneratorFunction");
export const isGeneratorObject = tagged("Generator", "AsyncGenerator");
export const isInt16Array = instance(Int16Array);
export const isInt32Array = instance(Int32Array);
export const isInt8Array = instance(Int8Array);
export const isKeyObject = tagged("KeyObject");
export const isMap = instance(Map);
export const isMapIterator = tagged("Map Iterator");
export const isNativeError = tagged("Error");
export const isNumberObject = tagged("Number");
export const isPromise = instance(Promise);
export const isRegExp = instance(RegExp);
export const isSet = instance(Set);
export const isSetIterator = tagged("Set Iterator");
export const isSharedArrayBuffer = tagged("SharedArrayBuffer");
export const isStringObject = tagged("String");
export const isSymbolObject = tagged("Symbol");
export const isTypedArray = instance(Object.getPrototypeOf(Uint8Array));
export const isUint16Array = instance(Uint16Array);
export const isUint32Array = instance(Uint32Array);
export const isUint8Array = instance(Uint8Array);
export const isUint8ClampedArray = instance(Uint8ClampedArray);
export const isWeakMap = instance(WeakMap);
export const isWeakSet = instance(WeakSet);
